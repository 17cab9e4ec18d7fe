"""Look up buildings, components and variables by name in a result's dataset."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.errors import InputError, suggest

INPUT_COLUMNS = ("building", "component", "parameter", "value")


class HasName(Protocol):
    @property
    def name(self) -> str: ...


Named: TypeAlias = str | HasName


def name_of(named: Named) -> str:
    return str(getattr(named, "name", named))


def checked_name(named: Named, valid_names: Iterable[str], error_prefix: str) -> str:
    """Return the name of `named`. Raise `InputError` if it is not one of `valid_names`."""
    unique_names = dict.fromkeys(valid_names)
    name = name_of(named)
    if name not in unique_names:
        raise InputError(f"{error_prefix} {name!r}. {suggest(name, unique_names)}")
    return name


def building_name(dataset: xr.Dataset, building: Named) -> str:
    return checked_name(building, dataset["building"].values, "The result has no building")


def carrier_name(dataset: xr.Dataset, carrier: Named) -> str:
    return checked_name(carrier, dataset["balance_carrier"].values, "The result has no carrier")


def component_label(dataset: xr.Dataset, building: Named, component: Named) -> str:
    """Return the component's label along the dimension `component`."""
    owner = building_name(dataset, building)
    in_building = dataset["owner"].values == owner
    labels = dict(zip(dataset["name"].values[in_building], dataset["component"].values[in_building], strict=True))
    name = checked_name(component, labels, f"Building {owner!r} has no component")
    return str(labels[name])


def building_mask(dataset: xr.Dataset, dimension: str, building: Named | None) -> NDArray[np.bool_]:
    """Mark the ports or balances of one building, or all of them if `building` is None."""
    names = dataset[f"{dimension}_building"].values
    if building is None:
        return np.ones(len(names), dtype=bool)
    return names == building_name(dataset, building)


def component_value_by_port(dataset: xr.Dataset, name: str) -> NDArray[np.generic]:
    """Return, for each port, its component's entry in the variable `name`."""
    rows = dataset.indexes["component"].get_indexer(pd.Index(dataset["port_component"].values))
    return dataset[name].values[rows]


def variable_keys(dataset: xr.Dataset, label: str) -> dict[str, str]:
    """Return the dataset's key for each variable and report of one component."""
    keys = {}
    for key, array in dataset.variables.items():
        dimension = f"{key}.component"
        if dimension in array.dims and label in dataset.variables[dimension].values:
            keys[array.attrs["name"]] = str(key)
    return keys


def component_values(dataset: xr.Dataset, key: str, label: str) -> xr.DataArray:
    """Return one component's values of the variable `key`."""
    return dataset[key].sel({f"{key}.component": label}, drop=True)
