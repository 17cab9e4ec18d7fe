"""The sizes, flows and losses of a result's links."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.result.lookup import Named, building_name, checked_name, component_value_by_port, name_of


def link_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return `Result.links`."""
    weight = dataset["weight"].values
    labels = dataset["link"].values
    links = dataset[["owner", "size", "built", "cost"]].sel(component=labels)
    port_energy = pd.Series(dataset["flow"].values @ weight)
    net_energy = port_energy.groupby(dataset["port_component"].values).sum()
    sent = [_sent(dataset, label, "forward") + _sent(dataset, label, "backward") for label in labels]
    columns = {
        "length": dataset["link_length"].values,
        "built": links["built"].values,
        "size": links["size"].values,
        "sent": np.reshape(sent, (-1, len(weight))) @ weight,
        "lost": 0.0 - net_energy[labels].to_numpy(),
        "cost": links["cost"].sum("category").values,
    }
    levels = [links["owner"].values, dataset["link_a"].values, dataset["link_b"].values]
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(levels, names=["network", "a", "b"]))


def energy_fed_in(dataset: xr.Dataset) -> pd.Series:
    """Return the kWh that enter each network. What a building only passes on from link to link counts once."""
    is_link_port = np.isin(dataset["port_component"].values, dataset["link"].values)
    networks = component_value_by_port(dataset, "owner")[is_link_port]
    buildings = dataset["port_building"].values[is_link_port]
    delivered = pd.DataFrame(dataset["flow"].values[is_link_port]).groupby([networks, buildings]).sum()
    fed_in = (0.0 - delivered).clip(lower=0) @ dataset["weight"].values
    return pd.Series(fed_in).groupby(level=0).sum()


def net_flow(dataset: xr.Dataset, network: Named, a: Named, b: Named) -> np.ndarray:
    """Return the kW sent from `a` to `b` minus the kW sent back, over all the network's links between them."""
    labels = dataset["link"].values
    networks = dataset["owner"].sel(component=labels).values
    in_network = networks == checked_name(network, networks, "The result has no network")
    start = building_name(dataset, a)
    end = building_name(dataset, b)
    flows = []
    for sign, sender, receiver in ((1, start, end), (-1, end, start)):
        connects = (dataset["link_a"].values == sender) & (dataset["link_b"].values == receiver)
        for label in labels[in_network & connects]:
            flows.append(sign * (_sent(dataset, label, "forward") - _sent(dataset, label, "backward")))
    if not flows:
        raise InputError(f"Network {name_of(network)!r} has no link between {start!r} and {end!r}. See result.links.")
    return np.sum(flows, axis=0) + 0.0  # adding 0.0 turns -0.0 into 0.0


def _sent(dataset: xr.Dataset, label: str, direction: str) -> np.ndarray:
    array = dataset[f"Link.{direction}"]
    row = array.indexes[f"Link.{direction}.component"].get_loc(label)
    return np.asarray(array.values[row])
