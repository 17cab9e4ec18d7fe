"""Plots of the district itself: its map, and the graph of its carriers and components."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from hubframe.report.style import GREY, INK, Figure, carrier_colours, checked, figure, label
from hubframe.result.lookup import Named, building_name, of_ports
from hubframe.result.result import Result
from hubframe.result.summary import rounded

MAX_LABELS = 30
HIDDEN = {"visible": False}


def district_map(result: Result) -> Figure:
    """Plot the buildings, larger for more demand, and the links. Without positions it is a diagram, not to scale."""
    data, links = checked(result, "district_map").dataset, result.links.reset_index()
    names, points = data["building"].values, np.column_stack([data["x"].values, data["y"].values])
    to_scale = not np.isnan(points).any()
    if not to_scale:
        graph: nx.Graph[str] = nx.empty_graph(list(names))
        graph.add_edges_from(zip(links["a"], links["b"], strict=True))
        points = np.array(list(nx.spring_layout(graph, seed=0).values()))
    at = dict(zip(names, points, strict=True))
    carriers = dict(zip(of_ports(data, "owner"), data["port_carrier"].values, strict=True))
    colours, traces = carrier_colours(result), []
    groups = list(links.groupby(["network", "built"], sort=False))
    for number, ((network, built), own) in enumerate(groups):
        # Networks often share a trench, so each is drawn narrower than the one beneath.
        width = min(2 + 3.5 * sum(bool(key[1]) for key, _ in groups[number + 1 :]), 9) if built else 1
        line = {"color": colours[carriers[network]], "width": width, "dash": "solid" if built else "dot"}
        ends = np.array([[at[a], at[b], (np.nan, np.nan)] for a, b in zip(own["a"], own["b"], strict=True)]).reshape(
            -1, 2
        )
        name = label(network) + ("" if built else " (not built)")
        traces.append(
            {"x": ends[:, 0], "y": ends[:, 1], "mode": "lines", "line": line, "name": name, "hoverinfo": "name"}
        )
    demand = dict.fromkeys(names, 0.0)
    for name, amount in zip(
        data["balance_building"].values, data["demand"].values @ data["weight"].values, strict=True
    ):
        demand[name] += amount
    hubs = [name for name, junction in zip(names, data["junction"].values, strict=True) if not junction]
    amounts, few = np.array([demand[name] for name in hubs]), len(hubs) <= MAX_LABELS
    spots: dict[tuple[float, ...], list[str]] = {}
    for name in hubs:
        spots.setdefault(tuple(at[name]), []).append(name)
    traces.append(
        {
            "x": [at[name][0] for name in hubs],
            "y": [at[name][1] for name in hubs],
            "mode": "markers+text" if few else "markers",
            "text": [label(", ".join(here)) if (here := spots[tuple(at[name])])[0] == name else "" for name in hubs],
            "textposition": "top center",
            "hovertext": [f"{label(name)}<br>{rounded(demand[name])} kWh of demand" for name in hubs],
            "hoverinfo": "text",
            "marker": {
                "size": 5 + (22 if few else 9) * np.sqrt(amounts / (amounts.max(initial=0) or 1)),
                "color": "#486581",
                "opacity": 0.9,
                "line": {"color": "white", "width": 1},
            },
            "name": "buildings, by demand",
            "cliponaxis": False,
        }
    )
    if not to_scale:
        return figure(traces, height=480, showlegend=True, xaxis=HIDDEN, yaxis=HIDDEN)
    plot = figure(traces, x="x (m)", y="y (m)", height=480, showlegend=True)
    return plot.update_xaxes(zeroline=False).update_yaxes(zeroline=False, scaleanchor="x")


def district_graph(result: Result, *, building: Named | None = None) -> Figure:
    """Plot each carrier as a bar, and each component as a column that takes from and gives to those bars.

    Like names are shown once. What is built nowhere is grey.
    """
    data = checked(result, "district_graph").dataset
    ports = np.arange(data.sizes["port"])
    if building is not None:
        ports = ports[data["port_building"].values == building_name(data, building)]
    roles, carriers = of_ports(data, "role")[ports], data["port_carrier"].values[ports]
    names = np.where(roles == "link", of_ports(data, "owner")[ports], of_ports(data, "name")[ports])
    if len(set(names)) > MAX_LABELS:
        names = of_ports(data, "kind")[ports]
    order = ["import", "source", "converter", "other", "storage", "link", "export"]
    ranked = sorted(zip(names, roles, strict=True), key=lambda pair: order.index(pair[1]) if pair[1] in order else 3)
    columns = list(dict.fromkeys(name for name, _ in ranked))
    bars = list(dict.fromkeys(each for name in columns for each in carriers[names == name]))
    colours = carrier_colours(result)
    traces: list[dict[str, Any]] = [
        {"x": [-0.5, len(columns) - 0.5], "y": [at, at], "mode": "lines", "line": {"color": colours[name], "width": 6}}
        | {"name": label(name), "hoverinfo": "name", "showlegend": False}
        for at, name in enumerate(bars)
    ]
    takes, gives, built = (
        data["port_takes"].values[ports],
        data["port_gives"].values[ports],
        of_ports(data, "built")[ports],
    )
    marks: dict[str, list[tuple[int, int, str]]] = {"takes": [], "gives": [], "takes and gives": []}
    for x, name in enumerate(columns):
        own, ink = names == name, INK if built[names == name].any() else "#b8c0c8"
        rows = sorted({bars.index(each) for each in carriers[own]})
        line = {"mode": "lines", "line": {"color": ink, "width": 1.5}, "hoverinfo": "skip", "showlegend": False}
        traces.append({"x": [x, x], "y": [rows[0], rows[-1]], **line})
        for row in rows:
            here = own & (carriers == bars[row])
            marks[" and ".join(["takes"] * int(takes[here].any()) + ["gives"] * int(gives[here].any()))].append(
                (x, row, ink)
            )
    for (word, own_marks), symbol in zip(marks.items(), ("circle", "circle", "diamond"), strict=True):
        if own_marks:
            xs, ys, inks = map(list, zip(*own_marks, strict=True))
            marker = {
                "symbol": symbol,
                "size": 14,
                "color": "white" if word == "takes" else inks,
                "line": {"color": inks, "width": 2},
            }
            traces.append({"x": xs, "y": ys, "mode": "markers", "marker": marker, "name": word, "hoverinfo": "name"})
    plot = figure(traces, height=150 + 48 * len(bars), showlegend=True)
    for update, ticks in ((plot.update_xaxes, columns), (plot.update_yaxes, bars)):
        texts = [f"{label(each)} " for each in ticks]
        update(tickvals=list(range(len(ticks))), ticktext=texts, showgrid=False, zeroline=False, linecolor=GREY)
    return plot.update_yaxes(range=[len(bars) - 0.5, -0.5])
