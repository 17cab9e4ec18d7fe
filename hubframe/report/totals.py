"""Plots of totals over the whole span: energy flows and costs."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.report.style import (
    GREY,
    NEUTRAL_COLOURS,
    TEXT_COLOUR,
    Figure,
    carrier_colours,
    checked_result,
    currency_text,
    cycled,
    escaped,
    make_figure,
    shade,
    span_text,
)
from hubframe.result.lookup import Named, building_mask, component_value_by_port
from hubframe.result.result import Result
from hubframe.result.summary import format_number
from hubframe.result.totals import energy_table

MAX_NAMES = 16
NEGLIGIBLE_SHARE = 1e-6  # of the largest flow


class Node(NamedTuple):
    """A carrier, a component or a demand in the Sankey diagram."""

    role: str
    name: str


class Edge(NamedTuple):
    """A flow of energy in the Sankey diagram."""

    source: Node
    target: Node
    carrier: str
    energy: float  # kWh


def sankey(result: Result, *, building: Named | None = None) -> Figure:
    """Plot a Sankey diagram of the energy that flows through each carrier and component.

    Components with the same name are summed. A store or a network that returns the carrier it takes
    shows only its losses.

    Args:
        result: The result of a solve.
        building: Plot only this building. By default the whole district.
    """
    dataset = checked_result(result, "sankey").dataset
    edges = _component_edges(dataset, building) + _demand_edges(dataset, building)
    nodes: dict[Node, int] = {}
    for edge in edges:
        nodes.setdefault(edge.source, len(nodes))
        nodes.setdefault(edge.target, len(nodes))
    unit, kwh_per_unit = _energy_unit(max((edge.energy for edge in edges), default=0))
    colours = carrier_colours(result)
    trace = {
        "type": "sankey",
        "valuesuffix": f" {unit}",
        "valueformat": ",.4~r",
        "textfont": {"color": TEXT_COLOUR, "size": 12, "shadow": "none"},
        "node": {
            "label": [_node_label(node, edges, unit, kwh_per_unit) for node in nodes],
            "color": [colours[node.name] if node.role == "carrier" else GREY for node in nodes],
            "line": {"width": 0},
            "pad": 34,
            "thickness": 14,
        },
        "link": {
            "source": [nodes[edge.source] for edge in edges],
            "target": [nodes[edge.target] for edge in edges],
            "value": [edge.energy / kwh_per_unit for edge in edges],
            "color": [shade(colours[edge.carrier], 0, alpha=0.35) for edge in edges],
        },
    }
    height = int(np.clip(30 * len(nodes), 320, 800))
    return make_figure([trace], height=height, margin={"l": 10, "r": 10, "t": 20, "b": 30})


def _net_energy(dataset: xr.Dataset, building: Named | None) -> pd.DataFrame:
    """Return the net kWh that the components give to each carrier, by name and role."""
    ports = energy_table(dataset).assign(
        class_name=component_value_by_port(dataset, "kind"), owner=component_value_by_port(dataset, "owner")
    )
    ports = ports[building_mask(dataset, "port", building)]
    ports = ports[ports["role"] != "demand"]  # the demands include these
    not_link = ports["role"] != "link"
    names = ports["component"].where(not_link, ports["owner"])
    if names.nunique() > MAX_NAMES:
        names = ports["class_name"].where(not_link, "networks")
    energy = (ports["given"] - ports["taken"]).groupby([names, ports["role"], ports["carrier"]], sort=False).sum()
    energy = energy[energy.abs() > NEGLIGIBLE_SHARE * energy.abs().max()]
    return energy.rename("energy").rename_axis(["name", "role", "carrier"]).reset_index()


def _component_edges(dataset: xr.Dataset, building: Named | None) -> list[Edge]:
    net_energy = _net_energy(dataset, building)
    suppliers = set(net_energy["name"][net_energy["energy"] > 0])
    edges = []
    for name, role, carrier, energy in net_energy.itertuples(index=False):
        returns_its_input = role == "storage" or (role == "link" and building is None)
        only_losses = returns_its_input and name not in suppliers
        component_node = Node(role, f"{name} (losses)" if only_losses else name)
        carrier_node = Node("carrier", carrier)
        if energy > 0:
            edges.append(Edge(component_node, carrier_node, carrier, energy))
        else:
            edges.append(Edge(carrier_node, component_node, carrier, -energy))
    return edges


def _demand_edges(dataset: xr.Dataset, building: Named | None) -> list[Edge]:
    demands = pd.Series(dataset["demand"].values @ dataset["weight"].values, dataset["balance_carrier"].values)
    demands = demands[building_mask(dataset, "balance", building)]
    by_carrier = demands[demands > 0].groupby(level=0).sum()
    return [
        Edge(Node("carrier", carrier), Node("demand", carrier), carrier, energy)
        for carrier, energy in zip(by_carrier.index, by_carrier, strict=True)
    ]


def _energy_unit(largest_kwh: float) -> tuple[str, float]:
    """Return a unit that suits the largest flow, and its size in kWh."""
    if largest_kwh >= 1e7:
        return "GWh", 1e6
    if largest_kwh >= 1e4:
        return "MWh", 1e3
    return "kWh", 1


def _node_label(node: Node, edges: list[Edge], unit: str, kwh_per_unit: float) -> str:
    """Return the node's name with its inflow and outflow. Equal amounts are shown once."""
    inflow = sum(edge.energy for edge in edges if edge.target == node)
    outflow = sum(edge.energy for edge in edges if edge.source == node)
    amounts = dict.fromkeys(format_number(energy / kwh_per_unit) for energy in (inflow, outflow) if energy)
    name = "demand" if node.role == "demand" else escaped(node.name)
    return f"{name}<br>{' → '.join(amounts)} {unit}"


def cost_breakdown(
    result: Result, *, by: Literal["component", "building"] = "component", currency: str | None = None
) -> Figure:
    """Plot the costs by category as stacked bars. Each network has one bar.

    Args:
        result: The result of a solve.
        by: "component" for one bar per component name, or "building" for one bar per building.
        currency: The name of the currency, such as "EUR". It only labels the axis.
    """
    if by not in ("component", "building"):
        raise InputError(f"cost_breakdown: by is {by!r}. Give 'component' or 'building'.")
    table = _largest_costs(checked_result(result, "cost_breakdown"), by)
    bar_names = [escaped(name) for name in table.index]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "x": table[category].to_numpy(),
            "y": bar_names,
            "name": escaped(category),
            "marker": {"color": cycled(NEUTRAL_COLOURS, position)},
            "xhoverformat": ",.2f",
        }
        for position, category in enumerate(table.columns)
    ]
    x_title = f"Cost ({currency_text(currency)} {span_text(result)})"
    figure = make_figure(traces, x=x_title, height=130 + 30 * len(table), showlegend=True)
    y_axis = {"type": "category", "autorange": "reversed", "ticksuffix": " "}
    return figure.update_layout(barmode="relative", yaxis=y_axis)


def _largest_costs(result: Result, by: str) -> pd.DataFrame:
    """Return at most `MAX_NAMES` rows of costs, the largest first. The last one may be the sum of all the rest."""
    costs = result.costs
    owners = costs.index.get_level_values("building")
    in_building = owners.isin(result.dataset["building"].values)
    names = costs.index.get_level_values(by).where(in_building, owners)
    table = costs.groupby(names.to_numpy()).sum()
    table = table.loc[table.any(axis=1), table.any()]
    table = table.iloc[np.argsort(-table.abs().sum(axis=1).to_numpy(), kind="stable")]
    if len(table) <= MAX_NAMES:
        return table
    rest = table.iloc[MAX_NAMES - 1 :]
    return pd.concat([table.iloc[: MAX_NAMES - 1], rest.sum().to_frame(f"{len(rest)} others").T])
