"""Solar fraction, autonomy and the generation multiple."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.result.lookup import Named, among, building_name, of_ports


def solar_fraction(dataset: xr.Dataset, carriers: Sequence[Named], building: Named | None) -> float:
    """Return 1 - heat from non-solar plant / heat demand, at least 0."""
    names, owners = dataset["port_carrier"].values, dataset["port_component"].values
    marks, roles = of_ports(dataset, "solar_heat").astype(float), of_ports(dataset, "role")
    solar = marks == 1
    collected = _through_stores(
        dataset, set(names[solar & dataset["port_gives"].values & ~dataset["port_takes"].values])
    )
    demanded = _checked(dataset, carriers) or collected
    if not demanded:
        raise InputError(
            "Nothing in this district is marked solar, so it is not clear which carriers are heat. "
            "Name them, as in solar_fraction(heat), or give a Source solar_heat=True."
        )
    plant = ~solar & ~np.isin(roles, ["storage", "link", "demand"]) & _within(dataset, "port", building)
    heat = _through_stores(dataset, demanded, backwards=True)
    # Where a converter passes solar heat on, only what it adds is its own, so its flows are netted.
    passing = np.isin(owners, owners[plant & np.isin(names, list(heat))]) & np.isin(names, list(collected))
    if (plant & passing & ~np.isin(names, list(heat))).any():
        heat |= collected
    if (
        building is not None
        and (np.isin(names, list(heat)) & (roles == "link") & _within(dataset, "port", building)).any()
    ):
        raise InputError(
            f"Building {building_name(dataset, building)!r} shares heat through a link, so it has no solar "
            "fraction of its own. Ask for the district's."
        )
    counted = plant & np.isin(names, list(heat))
    if (unmarked := counted & np.isnan(marks)).any():
        raise InputError(f"It is not known whether {owners[unmarked][0]!r} is solar. Give it solar_heat=True or False.")
    components, rows = np.unique(owners[counted], return_inverse=True)
    net = np.zeros((len(components), dataset.sizes["time"]))
    np.add.at(net, rows, dataset["flow"].values[counted])
    return _share_left(dataset, net.clip(min=0), demanded, building)


def autonomy(dataset: xr.Dataset, carriers: Sequence[Named], building: Named | None) -> float:
    """Return 1 - imports / demand, at least 0."""
    chosen = _checked(dataset, carriers) or set(dataset["balance_carrier"].values)
    roles = of_ports(dataset, "role")
    # To one building, what arrives through a link is an import too.
    outside = np.isin(roles, ["import"] if building is None else ["import", "link"])
    counted = outside & np.isin(dataset["port_carrier"].values, list(chosen)) & _within(dataset, "port", building)
    flows, linked = dataset["flow"].values[counted], roles[counted] == "link"
    names = dataset["port_carrier"].values[counted]
    arriving = [flows[linked & (names == name)].sum(axis=0) for name in set(names[linked])]
    return _share_left(dataset, np.vstack([flows[~linked], *arriving]).clip(min=0), chosen, building)


def generation_multiple(dataset: xr.Dataset, building: Named, carrier: Named) -> pd.Series:
    """Return each day's largest absolute net flow over its mean one, labelled by the day's first step."""
    traded = np.isin(of_ports(dataset, "role"), ["import", "export"]) & _within(dataset, "port", building)
    names = dataset["port_carrier"].values
    name = among(carrier, names[traded], f"Building {building_name(dataset, building)!r} neither buys nor sells")
    net, hours = np.abs(dataset["flow"].values[traded & (names == name)].sum(axis=0)), dataset["duration"].values
    starts = np.flatnonzero(np.diff(dataset["day"].values, prepend=-1))
    mean = np.add.reduceat(net * hours, starts) / np.add.reduceat(hours, starts)
    multiple = np.maximum.reduceat(net, starts) / np.where(mean > 1e-9 * net.max(), mean, np.nan)
    return pd.Series(multiple, dataset.indexes["time"][starts], name="generation_multiple")


def _checked(dataset: xr.Dataset, carriers: Sequence[Named]) -> set[str]:
    return {among(each, dataset["balance_carrier"].values, "The result has no carrier") for each in carriers}


def _within(dataset: xr.Dataset, dimension: str, building: Named | None) -> NDArray[np.bool_]:
    names = dataset[f"{dimension}_building"].values
    return np.ones(len(names), dtype=bool) if building is None else names == building_name(dataset, building)


def _through_stores(dataset: xr.Dataset, carriers: set[str], *, backwards: bool = False) -> set[str]:
    """Add the carriers that stores turn these into or, `backwards`, that stores turn into these."""
    stores = of_ports(dataset, "role") == "storage"
    graph: nx.DiGraph[object] = nx.DiGraph()
    graph.add_nodes_from(carriers)
    for store, carrier, takes, gives in zip(
        *(dataset[f"port_{name}"].values[stores] for name in ("component", "carrier", "takes", "gives")), strict=True
    ):
        graph.add_edges_from([(carrier, (store,))] * int(takes) + [((store,), carrier)] * int(gives))
    reach = nx.ancestors if backwards else nx.descendants
    return carriers | {node for carrier in carriers for node in reach(graph, carrier) if isinstance(node, str)}


def _share_left(dataset: xr.Dataset, flows: NDArray[np.float64], carriers: set[str], building: Named | None) -> float:
    weight = dataset["weight"].values
    counted = np.isin(dataset["balance_carrier"].values, list(carriers)) & _within(dataset, "balance", building)
    if not (demand := float((dataset["demand"].values[counted] @ weight).sum())):
        where = "The district" if building is None else f"Building {building_name(dataset, building)!r}"
        raise InputError(f"{where} has no demand for {', '.join(sorted(carriers))}. Name carriers that are in demand.")
    return max(1 - float((flows @ weight).sum()) / demand, 0.0)
