"""Assumptions that depend on the answer, such as a heat pump's source temperature. See `Component.revise`."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.timeline import Timeline
from hubframe.diagnosis.infeasible import emission_cap_rows
from hubframe.diagnosis.limit_diagnosis import with_relaxable_limits
from hubframe.model.formulation import Formulation
from hubframe.model.graph import Graph, nodes_of_kind
from hubframe.result.result import Result
from hubframe.solving.program import Program
from hubframe.solving.slacks import Slack, with_slacks

PENALTY = 10  # for violating a soft limit, as a multiple of the highest cost


@dataclass(frozen=True)
class ComponentOutcome:
    """One component's part of a result; see `Outcome`."""

    result: Result
    building: str
    name: str
    timeline: Timeline

    @property
    def size(self) -> float:
        return float(self.result.sizes[self.building, self.name])

    def variable(self, name: str, *, of: str | None = None) -> np.ndarray:
        return np.asarray(self.result.variable(self.building, of or self.name, name))

    def flow(self, carrier: Carrier) -> np.ndarray:
        return self.result.flow(self.building, self.name, carrier).to_numpy()


def components_with_assumptions(graph: Graph) -> list[Any]:
    """Return the nodes of the components whose class has its own `revise`."""
    components = nodes_of_kind(graph, "component")
    return [node for node, data in components if type(data["resolved"]).revise is not Component.revise]


def with_soft_limits(formulation: Formulation, program: Program, *, capped: bool) -> Program:
    """Let limits and caps be exceeded at a high price. If `capped`, the program's last row is a cap."""
    caps = emission_cap_rows(formulation, program, capped)
    program, limits = with_relaxable_limits(formulation, program)
    rows = np.concatenate([caps, *(limit.rows for limit in limits)])
    upper_limits = rows[np.isfinite(program.row_upper[rows])]
    price = PENALTY * np.abs(program.cost).max() + 1
    return with_slacks(program, [Slack(upper_limits, -1, price)], keep_cost=True)


def with_revised_assumptions(graph: Graph, result: Result | None) -> tuple[Graph, list[str]]:
    """Return the graph with the fields that its components change after seeing `result`, and their places."""
    if result is None:
        return graph, []
    timeline = graph.graph["timeline"]
    revised_graph = graph
    places = []
    for node in components_with_assumptions(graph):
        building, name = node
        data = graph.nodes[node]
        place = f"Building {building!r}, {data['resolved']}"
        try:
            changes = data["resolved"].revise(ComponentOutcome(result, building, name, timeline))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if not changes:
            continue
        if revised_graph is graph:
            revised_graph = nx.MultiDiGraph(graph)  # a copy that is not frozen
        component = copy.copy(data["item"])
        for field, value in changes.items():
            setattr(component, field, value)
        revised_graph.add_node(node, item=component, resolved=component.resolved(timeline, place))
        places.append(place)
    return revised_graph, places
