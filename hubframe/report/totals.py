"""Plots of the whole span: where the energy goes, and where the money."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.report.style import (
    GREY,
    INK,
    NEUTRAL,
    Figure,
    carrier_colours,
    checked,
    figure,
    label,
    money,
    shade,
    span,
)
from hubframe.result.lookup import Named, building_name, of_ports
from hubframe.result.result import Result
from hubframe.result.summary import rounded
from hubframe.result.tables import energy

MAX_NAMES = 16


def sankey(result: Result, *, building: Named | None = None) -> Figure:
    """Plot the energy that flows through each carrier and component. Like names are summed.

    A store or a network that gives back the carrier it takes shows only its losses.
    """
    data = checked(result, "sankey").dataset
    ports = energy(data).assign(kind=of_ports(data, "kind"), owner=of_ports(data, "owner"))
    ports = ports[ports["role"] != "demand"]  # they are among the demands
    demands = pd.Series(data["demand"].values @ data["weight"].values, data["balance_carrier"].values)
    if building is not None:
        name = building_name(data, building)
        ports, demands = ports[ports["building"] == name], demands[data["balance_building"].values == name]
    names = ports["component"].where(ports["role"] != "link", ports["owner"])
    if names.nunique() > MAX_NAMES:
        names = ports["kind"].where(ports["role"] != "link", "networks")
    net = (ports["given"] - ports["taken"]).groupby([names, ports["role"], ports["carrier"]], sort=False).sum()
    net = (
        net[net.abs() > 1e-6 * net.abs().max()].rename("energy").rename_axis(["name", "role", "carrier"]).reset_index()
    )
    giving = set(net["name"][net["energy"] > 0])
    edges: list[tuple[tuple[str, str], tuple[str, str], str, float]] = []
    for name, role, carrier, amount in net.itertuples(index=False):
        lossy = name not in giving and (role == "storage" or (role == "link" and building is None))
        ends = ((role, f"{name} (losses)" if lossy else name), ("carrier", carrier))
        edges.append((*(ends if amount > 0 else ends[::-1]), carrier, abs(amount)))
    for carrier, amount in demands[demands > 0].groupby(level=0).sum().items():
        edges.append((("carrier", str(carrier)), ("demand", str(carrier)), str(carrier), amount))
    nodes = list(dict.fromkeys(node for edge in edges for node in edge[:2]))
    largest = max((edge[3] for edge in edges), default=0)
    unit, scale = ("GWh", 1e6) if largest >= 1e7 else ("MWh", 1e3) if largest >= 1e4 else ("kWh", 1)
    labels = []
    for node in nodes:
        sides = (sum(edge[3] for edge in edges if edge[end] == node) for end in (1, 0))
        amounts = dict.fromkeys(rounded(each / scale) for each in sides if each)
        labels.append(f"{'demand' if node[0] == 'demand' else label(node[1])}<br>{' → '.join(amounts)} {unit}")
    colours = carrier_colours(result)
    trace = {
        "type": "sankey",
        "valuesuffix": f" {unit}",
        "valueformat": ",.4~r",
        "textfont": {"color": INK, "size": 12, "shadow": "none"},
        "node": {
            "label": labels,
            "color": [colours[name] if role == "carrier" else GREY for role, name in nodes],
            "line": {"width": 0},
            "pad": 34,
            "thickness": 14,
        },
        "link": {
            "source": [nodes.index(edge[0]) for edge in edges],
            "target": [nodes.index(edge[1]) for edge in edges],
            "value": [edge[3] / scale for edge in edges],
            "color": [shade(colours[edge[2]], 0, 0.35) for edge in edges],
        },
    }
    return figure([trace], height=int(np.clip(30 * len(nodes), 320, 800)), margin={"l": 10, "r": 10, "t": 20, "b": 30})


def cost_breakdown(
    result: Result, *, by: Literal["component", "building"] = "component", currency: str | None = None
) -> Figure:
    """Plot the cost by category, for each component's name or each building. A network counts as one."""
    if by not in ("component", "building"):
        raise InputError(f"cost_breakdown: by is {by!r}. Give 'component' or 'building'.")
    costs = checked(result, "cost_breakdown").costs
    owners = costs.index.get_level_values("building")
    names = costs.index.get_level_values(by).where(owners.isin(result.dataset["building"].values), owners)
    table = costs.groupby(names.to_numpy()).sum()
    table = table.loc[table.any(axis=1), table.any()]
    table = table.iloc[np.argsort(-table.abs().sum(axis=1).to_numpy(), kind="stable")]
    if len(rest := table.iloc[MAX_NAMES - 1 :]) > 1:
        table = pd.concat([table.iloc[: MAX_NAMES - 1], rest.sum().to_frame(f"{len(rest)} others").T])
    rows = [label(name) for name in table.index]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "x": table[category].to_numpy(),
            "y": rows,
            "name": label(category),
            "marker": {"color": NEUTRAL[at % len(NEUTRAL)]},
            "xhoverformat": ",.2f",
        }
        for at, category in enumerate(table.columns)
    ]
    plot = figure(traces, x=f"Cost ({money(currency)} {span(result)})", height=130 + 30 * len(table), showlegend=True)
    return plot.update_layout(
        barmode="relative", yaxis={"type": "category", "autorange": "reversed", "ticksuffix": " "}
    )
