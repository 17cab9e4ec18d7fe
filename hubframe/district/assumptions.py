"""Assumptions that depend on the answer, such as a heat pump's source temperature."""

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
from hubframe.diagnosis.limit_diagnosis import with_relaxable_limits
from hubframe.model.formulation import Formulation
from hubframe.model.graph import Graph
from hubframe.result.result import Result
from hubframe.solving.program import Program
from hubframe.solving.slacks import Slack, with_slacks


@dataclass(frozen=True)
class Solved:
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


def assumes(graph: Graph) -> list[Any]:
    """Return the nodes of the components that may revise something."""
    components = (entry for entry in graph.nodes(data=True) if entry[1]["kind"] == "component")
    return [node for node, data in components if type(data["resolved"]).revise is not Component.revise]


def loosened(formulation: Formulation, program: Program, capped: bool) -> Program:
    """Return the program in which limits and caps can be missed at a high price. If `capped`, its last row is a cap."""
    constraints, caps = formulation.builder.model.constraints, [len(program.row_upper) - 1] * capped
    caps += [*range(*constraints["max_emissions"].range)] if "max_emissions" in constraints else []
    program, suspects = with_relaxable_limits(formulation, program)
    rows = np.concatenate([caps, *(each.rows for each in suspects)]).astype(np.intp)
    return with_slacks(
        program,
        [Slack(rows[np.isfinite(program.row_upper[rows])], -1, 10 * np.abs(program.cost).max() + 1)],
        keep_cost=True,
    )


def revised(graph: Graph, result: Result | None) -> tuple[Graph, list[str]]:
    """Return the graph with the fields that its components change in the light of `result`, and their places."""
    timeline, twin, places = graph.graph["timeline"], graph, []
    if result is None:
        return graph, []
    for node in assumes(graph):
        data = graph.nodes[node]
        place = f"Building {node[0]!r}, {data['resolved']}"
        try:
            changes = data["resolved"].revise(Solved(result, node[0], node[1], timeline))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if changes:
            twin = nx.MultiDiGraph(graph) if twin is graph else twin
            item = changed(data["item"], changes)
            twin.add_node(node, item=item, resolved=item.resolved(timeline, place))
            places.append(place)
    return twin, places


def changed(component: Component, changes: dict[str, Any]) -> Component:
    twin = copy.copy(component)
    for name, value in changes.items():
        setattr(twin, name, value)
    return twin
