"""A result's dataset as flat tables, for spreadsheets."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.result import totals
from hubframe.result.links import link_table
from hubframe.result.lookup import component_value_by_port

ENERGY_HEADINGS = {"given": "given (kWh)", "taken": "taken (kWh)"}
LINK_HEADINGS = {"length": "length (m)", "size": "size (kW)", "sent": "sent (kWh)", "lost": "lost (kWh)"}
# The dataset's variable for each column of the table of sizes.
SIZE_COLUMNS = {
    "building": "owner",
    "component": "name",
    "class": "kind",
    "size": "size",
    "unit": "unit",
    "investment": "investment",
    "emissions (kg CO2)": "emissions",
}
# Stores that link typical periods have their levels on the axis "sequence", in the real order.
LEVEL_TABLES = {"time": "levels", "sequence": "levels_in_order"}


def export_tables(dataset: xr.Dataset, *, with_series: bool) -> dict[str, pd.DataFrame]:
    """Return the tables by name. All their data is in columns, and none in the index."""
    not_link = dataset["role"].values != "link"
    tables = {
        "summary": _summary_table(dataset),
        "warnings": pd.DataFrame({"warning": list(dataset.attrs["warnings"])}, dtype=object),
        "sizes": pd.DataFrame({heading: dataset[key].values[not_link] for heading, key in SIZE_COLUMNS.items()}),
        "costs": totals.cost_table(dataset).reset_index(allow_duplicates=True),
        "energy": totals.energy_table(dataset).drop(columns="role").rename(columns=ENERGY_HEADINGS),
        "links": link_table(dataset).rename(columns=LINK_HEADINGS).reset_index(),
        "inputs": totals.input_table(dataset),
    }
    if with_series:
        tables |= _series_tables(dataset)
    return tables


def _summary_table(dataset: xr.Dataset) -> pd.DataFrame:
    figures = {
        "cost": totals.cost(dataset),
        "investment": totals.investment(dataset),
        "emissions (kg CO2)": totals.emissions(dataset),
        "gap": float(dataset.attrs["gap"]),
        "span (h)": totals.hours(dataset),
    }
    return pd.DataFrame({"figure": list(figures), "value": list(figures.values())})


def _series_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    weight = dataset["weight"].to_series().rename("stands for (h)")
    tables = {
        "flows": pd.concat([weight, _flow_table(dataset)], axis=1),
        "demands": pd.concat([weight, _demand_table(dataset)], axis=1),
        **_level_tables(dataset),
    }
    return {name: table.rename_axis("time").reset_index() for name, table in tables.items()}


def _flow_table(dataset: xr.Dataset) -> pd.DataFrame:
    port_columns = [dataset[f"port_{name}"].values for name in ("component", "building", "carrier")]
    headings = []
    for label, building, carrier, role in zip(*port_columns, component_value_by_port(dataset, "role"), strict=True):
        # A link's label names its network and both ends, so add the end that this flow belongs to.
        port = f"{label}/{building}" if role == "link" else label
        headings.append(f"{port}/{carrier} (kW)")
    return pd.DataFrame(dataset["flow"].values.T, dataset.indexes["time"], headings)


def _demand_table(dataset: xr.Dataset) -> pd.DataFrame:
    demands = dataset["demand"].values
    has_demand = demands.any(axis=1)
    headings = [f"{balance} (kW)" for balance in dataset["balance"].values[has_demand]]
    return pd.DataFrame(demands[has_demand].T, dataset.indexes["time"], headings)


def _level_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    columns_by_axis: dict[str, dict[str, np.ndarray]] = {}
    for key, array in dataset.data_vars.items():
        if array.attrs.get("name") == "level" and array.ndim == 2 and array.dims[1] in LEVEL_TABLES:
            columns = columns_by_axis.setdefault(str(array.dims[1]), {})
            for label, level in zip(dataset[f"{key}.component"].values, array.values, strict=True):
                columns[f"{label} (kWh)"] = level
    return {
        LEVEL_TABLES[axis]: pd.DataFrame(columns, dataset.indexes[axis]) for axis, columns in columns_by_axis.items()
    }
