"""The time series of a result's dataset: flows, variables and marginal prices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError, SolveError
from hubframe.result.lookup import (
    Named,
    building_name,
    checked_name,
    component_label,
    component_values,
    name_of,
    variable_keys,
)


def time_series(dataset: xr.Dataset, values: np.ndarray, name: str) -> pd.Series:
    """Return a copy of `values` on the result's time axis."""
    index = dataset.indexes["time"].rename(dataset.attrs["index_name"] or None)
    return pd.Series(values, index, name=name, copy=True)


def flow(dataset: xr.Dataset, building: Named, component: Named, carrier: Named) -> pd.Series:
    ports = np.flatnonzero(dataset["port_component"].values == component_label(dataset, building, component))
    port_by_carrier = dict(zip(dataset["port_carrier"].values[ports], ports, strict=True))
    name = checked_name(carrier, port_by_carrier, f"{_place(building, component)} has no flow of")
    return time_series(dataset, dataset["flow"].values[port_by_carrier[name]], name)


def variable(dataset: xr.Dataset, building: Named, component: Named, name: str) -> Any:
    label = component_label(dataset, building, component)
    keys = variable_keys(dataset, label)
    key = keys[checked_name(name, keys, f"{_place(building, component)} has no variable")]
    array = component_values(dataset, key, label)
    if array.dims == ("time",):
        return time_series(dataset, array.values, name)
    short_names = {dimension: str(dimension).rsplit(".", 1)[-1] for dimension in array.dims}
    array = array.rename(short_names).rename(name).copy()
    if array.ndim == 0:
        return float(array)
    return array.to_series() if array.ndim == 1 else array


def storage_variable(dataset: xr.Dataset, building: Named, storage: Named, name: str) -> pd.Series:
    label = component_label(dataset, building, storage)
    if dataset["role"].sel(component=label) != "storage":
        raise InputError(f"{_place(building, storage)} is no store. Use result.flow for it.")
    return variable(dataset, building, storage, name)


def marginal_price(dataset: xr.Dataset, building: Named, carrier: Named) -> pd.Series:
    owner = building_name(dataset, building)
    balances = np.flatnonzero(dataset["balance_building"].values == owner)
    balance_by_carrier = dict(zip(dataset["balance_carrier"].values[balances], balances, strict=True))
    name = checked_name(carrier, balance_by_carrier, f"Building {owner!r} has no carrier")
    if not dataset.attrs["has_prices"]:
        raise SolveError("The solver gave no marginal prices. Allow it more time, or use solver='highs'.")
    return time_series(dataset, dataset["marginal_price"].values[balance_by_carrier[name]], name)


def on_full_axis(dataset: xr.Dataset) -> xr.Dataset:
    """Return the dataset of a reduced district on the full time axis."""
    if "sequence_step" not in dataset:
        raise InputError("Only the result of typical_periods(...) or resampled(...) can be expanded.")
    full = dataset.isel(time=dataset["sequence_step"])
    full = _with_values_within_steps(full)
    full = full.drop_vars(["time", "weight", "duration", "day", "sequence_step"])
    full = full.rename(sequence="time", sequence_weight="weight", sequence_day="day")
    attributes = {"index_name": dataset.attrs["calendar_name"], "period_length": full.sizes["time"]}
    return full.assign(duration=full["weight"]).assign_attrs(attributes)


def _with_values_within_steps(full: xr.Dataset) -> xr.Dataset:
    """Replace each variable that has a report `<name>_expanded` over the full axis, as a store's level does."""
    for report in [key for key in map(str, full.data_vars) if key.endswith("_expanded")]:
        key = report.removesuffix("_expanded")
        if key in full and full[key].shape == full[report].shape:
            full = full.assign({key: full[key].copy(data=full[report].values)})
            full = full.drop_dims([name for name in full[report].dims if name != "sequence"])
    return full


def _place(building: Named, component: Named) -> str:
    return f"{name_of(component)!r} in {name_of(building)!r}"
