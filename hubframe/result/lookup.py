"""Finding things in a result's dataset by the names users know."""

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


def name_of(thing: Named) -> str:
    return str(getattr(thing, "name", thing))


def among(thing: Named, names: Iterable[str], missing: str) -> str:
    """Return the name of `thing` if it is one of `names`; else raise with the words `missing`."""
    known = dict.fromkeys(names)
    if (name := name_of(thing)) not in known:
        raise InputError(f"{missing} {name!r}. {suggest(name, known)}")
    return name


def building_name(dataset: xr.Dataset, building: Named) -> str:
    return among(building, dataset["building"].values, "The result has no building")


def component_label(dataset: xr.Dataset, building: Named, component: Named) -> str:
    """Return the component's label along the dimension `component`."""
    owner = building_name(dataset, building)
    owned = dataset["owner"].values == owner
    labels = dict(zip(dataset["name"].values[owned], dataset["component"].values[owned], strict=True))
    return str(labels[among(component, labels, f"Building {owner!r} has no component")])


def of_ports(dataset: xr.Dataset, name: str) -> NDArray[np.generic]:
    """Return, for each port, its component's entry in the variable `name`."""
    return dataset[name].values[dataset.indexes["component"].get_indexer(pd.Index(dataset["port_component"].values))]


def variables_of(dataset: xr.Dataset, label: str) -> dict[str, str]:
    """Return the dataset's key for each variable and report of one component."""
    return {
        array.attrs["name"]: str(key)
        for key, array in dataset.variables.items()
        if (dimension := f"{key}.component") in array.dims and label in dataset.variables[dimension].values
    }


def own_part(dataset: xr.Dataset, key: str, label: str) -> xr.DataArray:
    return dataset[key].sel({f"{key}.component": label}, drop=True)
