"""Solar fraction, autonomy and the generation multiple."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.result.lookup import (
    Named,
    building_mask,
    building_name,
    carrier_name,
    checked_name,
    component_value_by_port,
)

NEGLIGIBLE_SHARE = 1e-9  # a daily mean below this share of the peak counts as 0


def solar_fraction(dataset: xr.Dataset, carriers: Sequence[Named], building: Named | None) -> float:
    """Return 1 - heat from non-solar plant / heat demand, but at least 0."""
    port_carriers = dataset["port_carrier"].values
    port_components = dataset["port_component"].values
    roles = component_value_by_port(dataset, "role")
    solar_flags = component_value_by_port(dataset, "solar_heat").astype(float)  # NaN where unknown
    is_solar = solar_flags == 1
    is_output = dataset["port_gives"].values & ~dataset["port_takes"].values
    solar_carriers = _through_stores(dataset, set(port_carriers[is_solar & is_output]))
    demand_carriers = _carrier_names(dataset, carriers) or solar_carriers
    if not demand_carriers:
        raise InputError(
            "Nothing in this district is marked solar, so it is not clear which carriers are heat. "
            "Name them, as in solar_fraction(heat), or give a Source solar_heat=True."
        )
    in_building = building_mask(dataset, "port", building)
    is_plant = ~is_solar & ~np.isin(roles, ["storage", "link", "demand"]) & in_building
    is_heat = _heat_ports(dataset, is_plant, demand_carriers, solar_carriers)
    if building is not None and (is_heat & (roles == "link") & in_building).any():
        raise InputError(
            f"Building {building_name(dataset, building)!r} shares heat through a link, so it has no solar "
            "fraction of its own. Ask for the solar fraction of the district."
        )
    counted = is_plant & is_heat
    unmarked = port_components[counted & np.isnan(solar_flags)]
    if len(unmarked):
        raise InputError(f"It is not known whether {unmarked[0]!r} is solar. Give it solar_heat=True or False.")
    components, rows = np.unique(port_components[counted], return_inverse=True)
    net_heat = np.zeros((len(components), dataset.sizes["time"]))
    np.add.at(net_heat, rows, dataset["flow"].values[counted])
    return _remaining_share(dataset, net_heat.clip(min=0), demand_carriers, building)


def autonomy(dataset: xr.Dataset, carriers: Sequence[Named], building: Named | None) -> float:
    """Return 1 - imports / demand, but at least 0."""
    names = _carrier_names(dataset, carriers) or set(dataset["balance_carrier"].values)
    roles = component_value_by_port(dataset, "role")
    port_carriers = dataset["port_carrier"].values
    # For a single building, energy that arrives through a link is an import too.
    is_import = np.isin(roles, ["import"] if building is None else ["import", "link"])
    counted = is_import & np.isin(port_carriers, list(names)) & building_mask(dataset, "port", building)
    flows = dataset["flow"].values[counted]
    flow_carriers = port_carriers[counted]
    is_link = roles[counted] == "link"
    net_link_flows = [flows[is_link & (flow_carriers == name)].sum(axis=0) for name in set(flow_carriers[is_link])]
    imports = np.vstack([flows[~is_link], *net_link_flows]).clip(min=0)
    return _remaining_share(dataset, imports, names, building)


def generation_multiple(dataset: xr.Dataset, building: Named, carrier: Named) -> pd.Series:
    """Return each day's peak absolute net flow divided by its mean, labelled by the day's first step."""
    is_trade = np.isin(component_value_by_port(dataset, "role"), ["import", "export"]) & building_mask(
        dataset, "port", building
    )
    port_carriers = dataset["port_carrier"].values
    error_prefix = f"Building {building_name(dataset, building)!r} neither buys nor sells"
    name = checked_name(carrier, port_carriers[is_trade], error_prefix)
    exchange = np.abs(dataset["flow"].values[is_trade & (port_carriers == name)].sum(axis=0))
    hours = dataset["duration"].values
    day_starts = np.flatnonzero(np.diff(dataset["day"].values, prepend=-1))
    peak = np.maximum.reduceat(exchange, day_starts)
    mean = np.add.reduceat(exchange * hours, day_starts) / np.add.reduceat(hours, day_starts)
    mean = np.where(mean > NEGLIGIBLE_SHARE * exchange.max(), mean, np.nan)
    return pd.Series(peak / mean, dataset.indexes["time"][day_starts], name="generation_multiple")


def _carrier_names(dataset: xr.Dataset, carriers: Sequence[Named]) -> set[str]:
    return {carrier_name(dataset, carrier) for carrier in carriers}


def _heat_ports(
    dataset: xr.Dataset, is_plant: NDArray[np.bool_], demand_carriers: set[str], solar_carriers: set[str]
) -> NDArray[np.bool_]:
    """Mark the ports whose carrier counts as heat in the solar fraction."""
    port_carriers = dataset["port_carrier"].values
    port_components = dataset["port_component"].values
    heat_carriers = _through_stores(dataset, demand_carriers, backwards=True)
    is_heat = np.isin(port_carriers, list(heat_carriers))
    has_solar_carrier = np.isin(port_carriers, list(solar_carriers))
    of_heat_plant = is_plant & np.isin(port_components, port_components[is_plant & is_heat])
    # If a converter passes solar heat on, only the heat that it adds is non-solar. So its input counts too.
    if (of_heat_plant & has_solar_carrier & ~is_heat).any():
        return is_heat | has_solar_carrier
    return is_heat


def _through_stores(dataset: xr.Dataset, carriers: set[str], *, backwards: bool = False) -> set[str]:
    """Return `carriers` and all carriers that they reach through stores, downstream or (`backwards`) upstream."""
    is_store = component_value_by_port(dataset, "role") == "storage"
    graph: nx.DiGraph[object] = nx.DiGraph()
    graph.add_nodes_from(carriers)
    columns = [dataset[f"port_{name}"].values[is_store] for name in ("component", "carrier", "takes", "gives")]
    for store, carrier, takes, gives in zip(*columns, strict=True):
        store_node = (store,)  # a tuple, so that it cannot equal a carrier's name
        if takes:
            graph.add_edge(carrier, store_node)
        if gives:
            graph.add_edge(store_node, carrier)
    reachable_from = nx.ancestors if backwards else nx.descendants
    reached = set(carriers)
    for carrier in carriers:
        reached.update(node for node in reachable_from(graph, carrier) if isinstance(node, str))
    return reached


def _remaining_share(
    dataset: xr.Dataset, flows: NDArray[np.float64], carriers: set[str], building: Named | None
) -> float:
    """Return the share of the demand for `carriers` that `flows` do not cover."""
    weight = dataset["weight"].values
    counted = np.isin(dataset["balance_carrier"].values, list(carriers)) & building_mask(dataset, "balance", building)
    demand = float((dataset["demand"].values[counted] @ weight).sum())
    if not demand:
        place = "The district" if building is None else f"Building {building_name(dataset, building)!r}"
        raise InputError(f"{place} has no demand for {', '.join(sorted(carriers))}. Name carriers that have a demand.")
    supplied = float((flows @ weight).sum())
    return max(1 - supplied / demand, 0.0)
