"""Plots of the district's structure: its map, and the graph of its carriers and components."""

from __future__ import annotations

import networkx as nx
import numpy as np
import pandas as pd
import xarray as xr

from hubframe.report.style import (
    GREY,
    TEXT_COLOUR,
    Figure,
    Trace,
    carrier_colours,
    checked_result,
    escaped,
    make_figure,
    make_map,
)
from hubframe.result.lookup import Named, building_mask, component_value_by_port
from hubframe.result.result import Result
from hubframe.result.summary import format_number

MAX_LABELS = 30
MAP_HEIGHT = 480  # pixels
HIDDEN_AXIS = {"visible": False}
BUILDING_COLOUR = "#486581"
NOT_BUILT_COLOUR = "#b8c0c8"
ROLE_ORDER = ("import", "source", "converter", "other", "storage", "link", "export")
PORT_SYMBOLS = {"takes": "circle", "gives": "circle", "takes and gives": "diamond"}


def district_map(result: Result) -> Figure:
    """Plot the buildings and the links. A larger marker means more demand.

    If a building has no position, the plot is a diagram that is not to scale.

    Args:
        result: The result of a solve.
    """
    dataset = checked_result(result, "district_map").dataset
    links = result.links.reset_index()
    names = dataset["building"].values
    points = np.column_stack([dataset["x"].values, dataset["y"].values])
    to_scale = not np.isnan(points).any()
    if not to_scale:
        graph: nx.Graph[str] = nx.empty_graph(list(names))
        graph.add_edges_from(zip(links["a"], links["b"], strict=True))
        points = np.array(list(nx.spring_layout(graph, seed=0).values()))
    positions = dict(zip(names, points, strict=True))
    traces = [*_link_traces(result, links, positions), _building_trace(dataset, positions)]
    if to_scale:
        return make_map(traces, height=MAP_HEIGHT)
    return make_figure(traces, height=MAP_HEIGHT, showlegend=True, xaxis=HIDDEN_AXIS, yaxis=HIDDEN_AXIS)


def _link_traces(result: Result, links: pd.DataFrame, positions: dict[str, np.ndarray]) -> list[Trace]:
    """Return one line for each network's built links, and one for its other links."""
    dataset = result.dataset
    carrier_by_owner = dict(zip(component_value_by_port(dataset, "owner"), dataset["port_carrier"].values, strict=True))
    colours = carrier_colours(result)
    networks_on_top = links["network"][links["built"]].nunique()
    line_break = (np.nan, np.nan)
    traces = []
    for (network, built), group in links.groupby(["network", "built"], sort=False):
        name = escaped(network)
        colour = colours[carrier_by_owner[network]]
        if built:
            # Networks often share a trench, so each is drawn narrower than the one below it.
            networks_on_top -= 1
            line = {"color": colour, "width": min(2 + 3.5 * networks_on_top, 9), "dash": "solid"}
        else:
            name += " (not built)"
            line = {"color": colour, "width": 1, "dash": "dot"}
        segments = [[positions[a], positions[b], line_break] for a, b in zip(group["a"], group["b"], strict=True)]
        x, y = np.array(segments).reshape(-1, 2).T
        traces.append({"x": x, "y": y, "mode": "lines", "line": line, "name": name, "hoverinfo": "name"})
    return traces


def _building_trace(dataset: xr.Dataset, positions: dict[str, np.ndarray]) -> Trace:
    demand = dict.fromkeys(positions, 0.0)
    balance_demands = dataset["demand"].values @ dataset["weight"].values
    for name, energy in zip(dataset["balance_building"].values, balance_demands, strict=True):
        demand[name] += energy
    names = [name for name, is_junction in zip(positions, dataset["junction"].values, strict=True) if not is_junction]
    demands = np.array([demand[name] for name in names])
    relative_demands = demands / (demands.max(initial=0) or 1)
    show_labels = len(names) <= MAX_LABELS
    size_range = 22 if show_labels else 9
    return {
        "x": [positions[name][0] for name in names],
        "y": [positions[name][1] for name in names],
        "mode": "markers+text" if show_labels else "markers",
        "text": _building_labels(names, positions),
        "textposition": "top center",
        "hovertext": [f"{escaped(name)}<br>{format_number(demand[name])} kWh of demand" for name in names],
        "hoverinfo": "text",
        "marker": {
            "size": 5 + size_range * np.sqrt(relative_demands),
            "color": BUILDING_COLOUR,
            "opacity": 0.9,
            "line": {"color": "white", "width": 1},
        },
        "name": "buildings, by demand",
        "cliponaxis": False,
    }


def _building_labels(names: list[str], positions: dict[str, np.ndarray]) -> list[str]:
    """Return a label for each building. Of buildings at the same position, the first shows all their names."""
    names_by_position: dict[tuple[float, ...], list[str]] = {}
    for name in names:
        names_by_position.setdefault(tuple(positions[name]), []).append(name)
    labels = {group[0]: escaped(", ".join(group)) for group in names_by_position.values()}
    return [labels.get(name, "") for name in names]


def district_graph(result: Result, *, building: Named | None = None) -> Figure:
    """Plot each carrier as a bar, and each component as a column that takes from and gives to those bars.

    Components with the same name are shown once. A component that is not built in any building is grey.

    Args:
        result: The result of a solve.
        building: Plot only this building. By default the whole district.
    """
    dataset = checked_result(result, "district_graph").dataset
    ports = np.flatnonzero(building_mask(dataset, "port", building))
    roles = component_value_by_port(dataset, "role")[ports]
    port_carriers = dataset["port_carrier"].values[ports]
    port_names = np.where(
        roles == "link",
        component_value_by_port(dataset, "owner")[ports],
        component_value_by_port(dataset, "name")[ports],
    )
    if len(set(port_names)) > MAX_LABELS:
        port_names = component_value_by_port(dataset, "kind")[ports]
    port_order = np.argsort([_role_rank(role) for role in roles], kind="stable")
    ports_by_name = {name: ports[port_names == name] for name in dict.fromkeys(port_names[port_order])}
    carriers: list[str] = []
    for name in ports_by_name:
        carriers.extend(port_carriers[port_names == name])
    carriers = list(dict.fromkeys(carriers))

    colours = carrier_colours(result)
    traces = [_bar_trace(carrier, row, len(ports_by_name), colours[carrier]) for row, carrier in enumerate(carriers)]
    traces += _column_traces(dataset, list(ports_by_name.values()), carriers)
    figure = make_figure(traces, height=150 + 48 * len(carriers), showlegend=True)
    for update_axis, ticks in ((figure.update_xaxes, list(ports_by_name)), (figure.update_yaxes, carriers)):
        texts = [f"{escaped(tick)} " for tick in ticks]
        update_axis(tickvals=list(range(len(ticks))), ticktext=texts, showgrid=False, zeroline=False, linecolor=GREY)
    return figure.update_yaxes(range=[len(carriers) - 0.5, -0.5])


def _role_rank(role: object) -> int:
    return ROLE_ORDER.index(role if role in ROLE_ORDER else "other")


def _bar_trace(carrier: str, row: int, column_count: int, colour: str) -> Trace:
    return {
        "x": [-0.5, column_count - 0.5],
        "y": [row, row],
        "mode": "lines",
        "line": {"color": colour, "width": 6},
        "name": escaped(carrier),
        "hoverinfo": "name",
        "showlegend": False,
    }


def _column_traces(dataset: xr.Dataset, ports_by_column: list[np.ndarray], carriers: list[str]) -> list[Trace]:
    """Return a vertical line for each column, and markers where it takes or gives a carrier."""
    port_carriers = dataset["port_carrier"].values
    built = component_value_by_port(dataset, "built")
    directions = {"takes": dataset["port_takes"].values, "gives": dataset["port_gives"].values}
    markers: dict[str, list[tuple[int, int, str]]] = {direction: [] for direction in PORT_SYMBOLS}
    traces = []
    for column, ports in enumerate(ports_by_column):
        colour = TEXT_COLOUR if built[ports].any() else NOT_BUILT_COLOUR
        rows = sorted({carriers.index(carrier) for carrier in port_carriers[ports]})
        style = {"mode": "lines", "line": {"color": colour, "width": 1.5}, "hoverinfo": "skip", "showlegend": False}
        traces.append({"x": [column, column], "y": [rows[0], rows[-1]], **style})
        for row in rows:
            ports_in_row = ports[port_carriers[ports] == carriers[row]]
            direction = " and ".join(word for word, flags in directions.items() if flags[ports_in_row].any())
            markers[direction].append((column, row, colour))
    return traces + [_marker_trace(direction, points) for direction, points in markers.items() if points]


def _marker_trace(direction: str, points: list[tuple[int, int, str]]) -> Trace:
    x, y, colours = map(list, zip(*points, strict=True))
    marker = {
        "symbol": PORT_SYMBOLS[direction],
        "size": 14,
        "color": "white" if direction == "takes" else colours,
        "line": {"color": colours, "width": 2},
    }
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "name": direction, "hoverinfo": "name"}
