"""What a result says of its links."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.result.lookup import Named, among, building_name, name_of


def link_table(data: xr.Dataset) -> pd.DataFrame:
    """Return `Result.links`."""
    weight = data["weight"].values
    links = data[["owner", "size", "built", "cost"]].sel(component=data["link"].values)
    gained = pd.Series(data["flow"].values @ weight).groupby(data["port_component"].values).sum()
    sent = [_sent(data, label, "forward") + _sent(data, label, "backward") for label in data["link"].values]
    columns = {
        "length": data["link_length"].values,
        "built": links["built"].values,
        "size": links["size"].values,
        "sent": np.reshape(sent, (-1, len(weight))) @ weight,
        "lost": 0.0 - gained[data["link"].values].to_numpy(),
        "cost": links["cost"].sum("category").values,
    }
    ends = [links["owner"].values, data["link_a"].values, data["link_b"].values]
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(ends, names=["network", "a", "b"]))


def net_flow(data: xr.Dataset, network: Named, a: Named, b: Named) -> np.ndarray:
    """Return the kW sent from `a` to `b` less those sent back, over all the network's links between them."""
    owners = data["owner"].sel(component=data["link"].values).values
    own = owners == among(network, owners, "The result has no network")
    start, end = building_name(data, a), building_name(data, b)
    parts = [
        sign * (_sent(data, label, "forward") - _sent(data, label, "backward"))
        for sign, first, second in ((1, start, end), (-1, end, start))
        for label in data["link"].values[own & (data["link_a"].values == first) & (data["link_b"].values == second)]
    ]
    if not parts:
        raise InputError(f"Network {name_of(network)!r} has no link between {start!r} and {end!r}. See result.links.")
    return np.sum(parts, axis=0) + 0.0


def _sent(data: xr.Dataset, label: str, direction: str) -> np.ndarray:
    array = data[f"Link.{direction}"]
    return np.asarray(array.values[array.indexes[f"Link.{direction}.component"].get_loc(label)])
