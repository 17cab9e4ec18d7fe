"""A result as flat tables, for spreadsheets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from hubframe.result.lookup import of_ports

if TYPE_CHECKING:
    from hubframe.result.result import Result


def tables(result: Result, *, series: bool) -> dict[str, pd.DataFrame]:
    """Return the tables by name. None has an index of its own."""
    data = result.dataset
    own = data["role"].values != "link"
    columns = {"building": "owner", "component": "name", "class": "kind", "size": "size", "unit": "unit"}
    sizes = pd.DataFrame({heading: data[name].values[own] for heading, name in columns.items()})
    figures = {
        "cost": result.cost,
        "investment": result.investment,
        "emissions (kg CO2)": result.emissions,
        "gap": result.gap,
        "span (h)": result.hours,
    }
    links = {"length": "length (m)", "size": "size (kW)", "sent": "sent (kWh)", "lost": "lost (kWh)"}
    found = {
        "summary": pd.DataFrame({"figure": list(figures), "value": list(figures.values())}),
        "warnings": pd.DataFrame({"warning": result.warnings}, dtype=object),
        "sizes": sizes.assign(
            investment=data["investment"].values[own], **{"emissions (kg CO2)": data["emissions"].values[own]}
        ),
        "costs": result.costs.reset_index(allow_duplicates=True),
        "energy": energy(data)
        .drop(columns="role")
        .rename(columns=lambda name: name + " (kWh)" * (name in ("given", "taken"))),
        "links": result.links.rename(columns=links).reset_index(),
        "inputs": result.inputs,
    }
    return found | (_series(result) if series else {})


def energy(data: xr.Dataset) -> pd.DataFrame:
    """Return the kWh that each component gives to and takes from each carrier's balance, with its row in `flow`."""
    flows, weight = data["flow"].values, data["weight"].values
    columns = {
        "building": data["port_building"].values,
        "component": of_ports(data, "name"),
        "role": of_ports(data, "role"),
        "carrier": data["port_carrier"].values,
        "given": flows.clip(min=0) @ weight,
        "taken": 0.0 - flows.clip(max=0) @ weight,
    }
    return pd.DataFrame(columns)


def _series(result: Result) -> dict[str, pd.DataFrame]:
    data = result.dataset
    wanted = data["demand"].values.any(axis=1)
    # A link's label names its network and both its ends, and then the end that the flow is at.
    linked = of_ports(data, "role") == "link"
    names = [
        f"{label}/{building}/{carrier} (kW)" if link else f"{label}/{carrier} (kW)"
        for label, building, carrier, link in zip(
            *(data[f"port_{each}"].values for each in ("component", "building", "carrier")), linked, strict=True
        )
    ]
    time = data.indexes["time"]
    flows = pd.DataFrame(data["flow"].values.T, time, names)
    demands = pd.DataFrame(
        data["demand"].values[wanted].T, time, [f"{each} (kW)" for each in data["balance"].values[wanted]]
    )
    hours = data["weight"].to_series().rename("stands for (h)")
    found = {"flows": pd.concat([hours, flows], axis=1), "demands": pd.concat([hours, demands], axis=1)}
    # Stores that span typical periods have their levels in the real order.
    by_axis: dict[str, dict[str, Any]] = {}
    for key, array in data.data_vars.items():
        if array.attrs.get("name") == "level" and array.ndim == 2 and array.dims[1] in ("time", "sequence"):
            levels = {
                f"{label} (kWh)": row for label, row in zip(data[f"{key}.component"].values, array.values, strict=True)
            }
            by_axis.setdefault(str(array.dims[1]), {}).update(levels)
    for axis, levels in by_axis.items():
        found["levels" if axis == "time" else "levels_in_order"] = pd.DataFrame(levels, data.indexes[axis])
    return {name: table.rename_axis("time").reset_index() for name, table in found.items()}
