"""What the study of a stock keeps of each model. Its buildings are named by the number of their solution."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.result.lookup import of_ports
from hubframe.result.result import Result


def _figures(result: Result) -> xr.DataArray:
    data, rows = result.dataset, {}
    weight, years = data["weight"].values, data.attrs["years"]
    costs = result.costs.drop(columns="overdraft", errors="ignore").sum(axis=1).groupby(level="building").sum()
    for building, name in _rooms(result):
        area, mine = result.sizes[building, name], data["owner"].values == building
        over = -float(data["investment"].values[mine & (data["name"].values == "overdraft")].sum())
        invested = float(data["investment"].values[mine].sum()) + over
        heating, thermostat = (
            result.variable(building, name, each) @ weight / years for each in ("heating", "thermostat_heating")
        )
        rows[int(building)] = {
            "cost": costs[building] / years / area,
            "investment": invested / area,
            "heating": heating / area,
            "thermostat_heating": thermostat / area,
            "within_cap": float(over <= 1e-5 * invested),
        }
    return xr.DataArray(pd.DataFrame(rows).T, dims=["solution", "figure"])


def _power(heat: Collection[str], result: Result) -> xr.DataArray:
    """Return the highest kW of heat of each converter, for each m2."""
    data, rows = result.dataset, {}
    roles, names, carriers = of_ports(data, "role"), of_ports(data, "name"), data["port_carrier"].values
    for building, name in _rooms(result):
        here = data["port_building"].values == building
        own = [each for each in carriers[here & (names == name)] if each in heat]
        ports = np.flatnonzero(here & (roles == "converter") & np.isin(carriers, own) & data["port_gives"].values)
        rows[int(building)] = dict(
            zip(names[ports], data["flow"].values[ports].max(axis=1) / result.sizes[building, name], strict=True)
        )
    return xr.DataArray(pd.DataFrame(rows, dtype=float).T, dims=["solution", "technology"])


def _rooms(result: Result) -> list[tuple[str, str]]:
    data = result.dataset
    labels = [
        label
        for key, array in data.data_vars.items()
        if array.attrs.get("name") == "storage_capacity"
        for label in array[f"{key}.component"].values
    ]
    own = data[["owner", "name"]].sel(component=labels)
    return list(zip(own["owner"].values, own["name"].values, strict=True))


def _by_typical_day(name: str, result: Result) -> xr.DataArray:
    length = result.dataset.attrs["period_length"]
    rows = {
        int(building): result.variable(building, own, name).to_numpy().reshape(-1, length).mean(axis=1)
        / (result.sizes[building, own] if name == "storage_capacity" else 1)
        for building, own in _rooms(result)
    }
    return xr.DataArray(pd.DataFrame(rows).T, dims=["solution", "typical_day"])


def measures(heat: Collection[str]) -> dict[str, Callable[[Result], xr.DataArray]]:
    """Return the measures, for rooms that are heated by the carriers of these names."""
    return {
        "figures": _figures,
        "power": partial(_power, sorted(heat)),
        "capacity": partial(_by_typical_day, "storage_capacity"),
        "outdoor": partial(_by_typical_day, "ambient_temperature"),
    }
