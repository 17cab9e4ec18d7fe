"""What `building_stock` keeps of each result. Each building in it is named by the number of its solution."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.result.lookup import component_value_by_port
from hubframe.result.result import Result

OVERDRAFT_TOLERANCE = 1e-5  # as a share of the investment


def measures(heat_carriers: Collection[str]) -> dict[str, Callable[[Result], xr.DataArray]]:
    """Return the measures for `sweep`, for zones that are heated by the carriers with these names."""
    return {
        "figures": _figures_per_m2,
        "power": partial(_peak_heat_per_m2, sorted(heat_carriers)),
        "capacity": partial(_daily_means, "storage_capacity", per_m2=True),
        "outdoor": partial(_daily_means, "ambient_temperature", per_m2=False),
    }


def _figures_per_m2(result: Result) -> xr.DataArray:
    """Return each solution's yearly cost and heating, its investment, and whether that is within the cap."""
    data = result.dataset
    weight = data["weight"].values
    years = data.attrs["years"]
    investments = data["investment"].values
    is_overdraft = data["name"].values == "overdraft"
    costs = result.costs.drop(columns="overdraft", errors="ignore").sum(axis=1).groupby(level="building").sum()
    rows = {}
    for building, zone in _zones(result):
        area = result.sizes[building, zone]
        in_building = data["owner"].values == building
        overdraft = -float(investments[in_building & is_overdraft].sum())
        investment = float(investments[in_building].sum()) + overdraft
        rows[int(building)] = {
            "cost": costs[building] / years / area,
            "investment": investment / area,
            "heating": result.variable(building, zone, "heating") @ weight / years / area,
            "thermostat_heating": result.variable(building, zone, "thermostat_heating") @ weight / years / area,
            "within_cap": float(overdraft <= OVERDRAFT_TOLERANCE * investment),
        }
    return xr.DataArray(pd.DataFrame(rows).T, dims=["solution", "figure"])


def _peak_heat_per_m2(heat_carriers: Collection[str], result: Result) -> xr.DataArray:
    """Return the highest heat output of each converter, in kW for each m2."""
    data = result.dataset
    names = component_value_by_port(data, "name")
    carriers = data["port_carrier"].values
    is_converter_output = (component_value_by_port(data, "role") == "converter") & data["port_gives"].values
    rows = {}
    for building, zone in _zones(result):
        in_building = data["port_building"].values == building
        zone_heat = [carrier for carrier in carriers[in_building & (names == zone)] if carrier in heat_carriers]
        ports = np.flatnonzero(in_building & is_converter_output & np.isin(carriers, zone_heat))
        peaks = data["flow"].values[ports].max(axis=1) / result.sizes[building, zone]
        rows[int(building)] = dict(zip(names[ports], peaks, strict=True))
    return xr.DataArray(pd.DataFrame(rows, dtype=float).T, dims=["solution", "technology"])


def _daily_means(name: str, result: Result, *, per_m2: bool) -> xr.DataArray:
    """Return the mean of a zone's report on each typical day."""
    steps_per_day = result.dataset.attrs["period_length"]
    rows = {}
    for building, zone in _zones(result):
        means = result.variable(building, zone, name).to_numpy().reshape(-1, steps_per_day).mean(axis=1)
        rows[int(building)] = means / result.sizes[building, zone] if per_m2 else means
    return xr.DataArray(pd.DataFrame(rows).T, dims=["solution", "typical_day"])


def _zones(result: Result) -> list[tuple[str, str]]:
    """Return the building and the name of each `ThermalMass`."""
    data = result.dataset
    labels: list[str] = []
    for key, array in data.data_vars.items():
        if array.attrs.get("name") == "storage_capacity":
            labels.extend(array[f"{key}.component"].values)
    zones = data[["owner", "name"]].sel(component=labels)
    return list(zip(zones["owner"].values, zones["name"].values, strict=True))
