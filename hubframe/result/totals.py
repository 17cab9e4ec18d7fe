"""The totals of a result's dataset: cost, emissions, investment, energy and sizes."""

from __future__ import annotations

from typing import Any

import pandas as pd
import xarray as xr

from hubframe.core.errors import suggest
from hubframe.result.lookup import INPUT_COLUMNS, component_value_by_port


class _Sizes(pd.Series):
    """A Series that also accepts building and component objects as keys."""

    def __getitem__(self, key: Any) -> Any:
        names = tuple(map(_as_name, key)) if isinstance(key, tuple) else _as_name(key)
        try:
            return super().__getitem__(names)
        except KeyError as error:
            if isinstance(key, tuple) and len(key) == 2 and names[0] in self.index:
                building, component = names
                error.add_note(suggest(component, super().__getitem__(building).index))
            raise


def _as_name(key: Any) -> Any:
    return key.name if hasattr(type(key), "fields") else key


def cost(dataset: xr.Dataset) -> float:
    return float(dataset["cost"].sum() + dataset.attrs["added_cost"])


def emissions(dataset: xr.Dataset) -> float:
    return float(dataset["emissions"].sum())


def investment(dataset: xr.Dataset) -> float:
    return float(dataset["investment"].sum())


def hours(dataset: xr.Dataset) -> float:
    return float(dataset["weight"].sum())


def sizes(dataset: xr.Dataset) -> pd.Series:
    """Return `Result.sizes`."""
    not_link = dataset["role"].values != "link"
    return _Sizes(dataset["size"].values[not_link], _component_index(dataset)[not_link], name="size")


def cost_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return `Result.costs`."""
    categories = pd.Index(dataset["category"].values, name="category")
    table = pd.DataFrame(dataset["cost"].values, _component_index(dataset), categories, copy=True)
    added_cost = dataset.attrs["added_cost"]
    if not added_cost:
        return table
    row = pd.MultiIndex.from_tuples([("(model)", "added to the objective")], names=table.index.names)
    return pd.concat([table, pd.DataFrame({"added": [added_cost]}, row)]).fillna(0.0)


def emissions_by_building(dataset: xr.Dataset) -> pd.Series:
    by_component = pd.Series(dataset["emissions"].values, dataset["owner"].values, name="emissions")
    buildings = pd.Index(dataset["building"].values, name="building")
    return by_component.groupby(level=0).sum().reindex(buildings, fill_value=0.0)


def energy_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return the kWh that each port gives to and takes from its balance. The rows match those of `flow`."""
    flows = dataset["flow"].values
    weight = dataset["weight"].values
    columns = {
        "building": dataset["port_building"].values,
        "component": component_value_by_port(dataset, "name"),
        "role": component_value_by_port(dataset, "role"),
        "carrier": dataset["port_carrier"].values,
        "given": flows.clip(min=0) @ weight,
        "taken": 0.0 - flows.clip(max=0) @ weight,
    }
    return pd.DataFrame(columns)


def input_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return `Result.inputs`."""
    return pd.DataFrame({name: dataset[f"input_{name}"].values for name in INPUT_COLUMNS})


def _component_index(dataset: xr.Dataset) -> pd.MultiIndex:
    # Levels in order of appearance keep the user's order and avoid pandas' warnings about sorting.
    owner_codes, owners = pd.factorize(dataset["owner"].values)
    name_codes, names = pd.factorize(dataset["name"].values)
    levels = [list(owners), list(names)]
    return pd.MultiIndex(levels, [list(owner_codes), list(name_codes)], names=["building", "component"])
