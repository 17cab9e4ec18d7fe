"""From the district's graph to its linopy model."""

from __future__ import annotations

import inspect
import threading
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import linopy
import networkx as nx
import numpy as np
import pandas as pd

from hubframe.components.component import ROLES
from hubframe.components.link import Link
from hubframe.core.builder import Member, ModelBuilder, join_label
from hubframe.core.equation_checks import in_plain_words, refuse_defaults_as_values
from hubframe.core.errors import InputError, suggest
from hubframe.core.fleet import Fleet
from hubframe.core.share import kilograms
from hubframe.core.terms import Terms, label_count, linear_sum
from hubframe.model.graph import Graph
from hubframe.model.input_summary import summarise_inputs
from hubframe.solving.program import Floats, Indices

_SEMANTICS = threading.RLock()  # linopy's options are global
FLEET_NAMES = {name for name in dir(Fleet) if not name.startswith("_")}


@dataclass(frozen=True)
class Formulation:
    """A district's model, with the sums that results are read from."""

    builder: ModelBuilder
    buildings: dict[str, Any]  # the resolved copies, by name
    inputs: list[tuple[str, str, str, str]]  # see `summarise_inputs`
    sizes: Indices  # the label of each member's size
    built: Indices
    flows: Terms  # by port and step
    costs: dict[str, Terms]  # by member
    emissions: Terms  # by member
    investments: Terms  # by member
    objective: Floats  # by label, as it was before users could change the model


def formulate(graph: Graph) -> Formulation:
    """Write the model that the graph describes."""
    with _SEMANTICS, linopy.options as options:
        # Under v1, NaN and mismatched labels in a subclass' equations raise instead of counting as 0.
        options.set_value(semantics="v1")
        builder = _new_builder(graph)
        if not builder.balances:
            raise InputError("The district has no demand and no component. Add buildings with district.add.")
        sizes, built = _formulate_fleets(builder)
        flows, emissions = builder.port_flows(), builder.by_member(builder.emissions)
        costs = {category: builder.by_member(parts) for category, parts in builder.costs.items()}
        if carbon_price := graph.graph["carbon_price"]:
            priced = emissions.scaled(np.full(len(builder.members), carbon_price))
            costs["carbon"] = builder.by_member([*builder.costs["carbon"], (priced, np.arange(len(builder.members)))])
        # linopy's objective takes no constant, so constants are the cost of a variable that is 1.
        one = int(builder.model.add_variables(1, 1, name="one").labels)
        zero = int(builder.model.add_variables(0, 0, name="zero").labels)
        buildings = {node: data["resolved"] for node, data in graph.nodes(data=True) if data["kind"] == "building"}
        _close_balances(builder, flows, zero)
        investments = builder.by_member(builder.investments)
        _limit_buildings(builder, buildings, sizes, emissions, investments, zero)
        if (budget := graph.graph["max_investment"]) is not None:
            whole = Terms.total([(investments, np.zeros(len(builder.members), dtype=np.intp))], 1).without_empty_rows(
                zero
            )
            whole.constrain(
                builder.model, "district_investment", "<=", np.array([budget]), [pd.RangeIndex(1, name="district")]
            )
        _tie_exports_to_generation(builder, graph, flows)
        builder.built_in.update(
            name for name in (*builder.model.variables, *builder.model.constraints) if "." not in name
        )
        objective = np.zeros(label_count(builder.model))
        for terms in costs.values():
            objective += terms.by_column(len(objective))
            objective[one] += terms.constant.sum()
        labels = np.union1d(np.flatnonzero(objective), [one])
        builder.model.add_objective(linear_sum(builder.model, labels, objective[labels]))
    for parts in (builder.flows, builder.costs, builder.emissions):  # they are large, and have been summed
        parts.clear()
    return Formulation(
        builder, buildings, summarise_inputs(graph), sizes, built, flows, costs, emissions, investments, objective
    )


def _new_builder(graph: Graph) -> ModelBuilder:
    timeline = graph.graph["timeline"]
    nodes = [node for node, data in graph.nodes(data=True) if data["kind"] == "balance"]
    balance_of = {node: number for number, node in enumerate(nodes)}
    demand = np.zeros((len(nodes), timeline.weight.size))
    for node, number in balance_of.items():
        demand[number] = graph.nodes[node].get("resolved", 0)
    members: list[Member] = []
    port_balance: list[int] = []

    def enlist(owner: str, component: Any, neighbours: list[Any]) -> None:
        ends = [node for node in dict.fromkeys(neighbours) if node in balance_of]
        ports = {(building, carrier.name): len(port_balance) + at for at, (building, carrier) in enumerate(ends)}
        port_balance.extend(balance_of[node] for node in ends)
        members.append(Member(len(members), owner, component, ports))

    for node, data in graph.nodes(data=True):
        if data["kind"] == "component":
            enlist(node[0], data["resolved"], [*graph.predecessors(node), *graph.successors(node)])
    for start, end, network, data in graph.edges(keys=True, data=True):
        if data["kind"] == "link":
            enlist(network, data["resolved"], [start, end])
    balances = [(building, carrier.name) for building, carrier in nodes]
    return ModelBuilder(
        timeline, graph.graph["interest"], members, balances, demand, np.array(port_balance, dtype=np.intp)
    )


def _formulate_fleets(builder: ModelBuilder) -> tuple[Indices, Indices]:
    """Let each class write its equations, and return the labels of each member's size and built."""
    by_class: dict[Any, list[Member]] = defaultdict(list)
    for member in builder.members:
        by_class[type(member.component)].append(member)
    sizes, built = np.zeros((2, len(builder.members)), dtype=np.intp)
    names: list[str] = []
    for kind, members in sorted(by_class.items(), key=lambda entry: entry[0].reads_neighbours):
        if hidden := FLEET_NAMES.intersection(kind.fields):
            raise InputError(
                f"The class {kind.__name__} has a field {hidden.pop()!r}, a name the fleet uses. Rename it."
            )
        if kind is not Link and kind.role not in ROLES:
            raise InputError(
                f"The class {kind.__name__} has the unknown role {kind.role!r}. {suggest(str(kind.role), ROLES)}"
            )
        if not inspect.ismethod(kind.formulate):
            raise InputError(f"{kind.__name__}.formulate serves all members at once. Put @classmethod above it.")
        refuse_defaults_as_values(kind, [member.component for member in members])
        # A notebook may hold two classes of one name, and results look links up by theirs.
        taken = kind.__name__ in names or (kind.__name__ == Link.__name__ and kind is not Link)
        names.append(f"{kind.__name__}_{len(names)}" if taken else kind.__name__)
        fleet = Fleet(builder, names[-1], members)
        try:
            with in_plain_words(members[0].place):
                kind.formulate(fleet)
        except Exception as error:
            if not isinstance(error, InputError):
                error.add_note(f"Raised in {kind.__name__}.formulate, for {members[0].place}.")
            raise
        if f"{names[-1]}.built" not in builder.model.variables:
            raise InputError(f"{kind.__name__}.formulate must call super().formulate(fleet) first.")
        numbers = [member.number for member in members]
        builder.fleet_of.update(dict.fromkeys(numbers, names[-1]))
        sizes[numbers], built[numbers] = fleet.size.labels.values, fleet.built.labels.values
    for member in builder.members:
        for (_, carrier), port in member.ports.items():
            if port not in builder.connected:
                raise InputError(
                    f"{member.place}: a field names the carrier {carrier!r}, but nothing flows. "
                    "Add the flow in formulate, with fleet.add_flow."
                )
    return sizes, built


def _close_balances(builder: ModelBuilder, flows: Terms, zero: int) -> None:
    totals = Terms.total([(flows, builder.rows(builder.port_balance))], builder.demand.size).without_empty_rows(zero)
    labels = pd.Index([join_label(*balance) for balance in builder.balances], name="balance", dtype=object)
    totals.constrain(builder.model, "balance", "=", builder.demand, [labels, *builder.timeline.weight.indexes.values()])


def _tie_exports_to_generation(builder: ModelBuilder, graph: Graph, flows: Terms) -> None:
    """Let the `own_only` exports of a balance take no more than its sources and converters give."""
    counted = np.zeros(len(builder.port_balance), dtype=bool)
    fed_by: dict[tuple[str, str], set[Any]] = {}
    for member in builder.members:
        if getattr(member.component, "own_only", False):
            carrier = member.component.carrier
            counted[member.ports[member.owner, carrier.name]] = True
            fed_by[member.owner, carrier.name] = nx.descendants(graph, (member.owner, carrier))
    if not fed_by:
        return
    tied = pd.Index(np.unique(builder.port_balance[counted]))
    for member in builder.members:
        for balance, port in member.ports.items():
            # What the carrier itself can feed, as it does a fuel cell behind an electrolyser, only gives it back.
            makes = member.component.role not in ("import", "export", "storage", "link")
            counted[port] |= (
                makes and balance in fed_by and (member.owner, member.component.name) not in fed_by[balance]
            )
    parts = [(flows, builder.rows(np.where(counted, tied.get_indexer(pd.Index(builder.port_balance)), -1)))]
    labels = pd.Index([join_label(*builder.balances[each]) for each in tied], name="balance", dtype=object)
    coords, count = [labels, *builder.timeline.weight.indexes.values()], len(tied) * builder.steps
    Terms.total(parts, count).constrain(builder.model, "own_only", ">=", np.zeros(count), coords)


def _limit_buildings(
    builder: ModelBuilder, buildings: dict[str, Any], sizes: Indices, emissions: Terms, investments: Terms, zero: int
) -> None:
    members, hours = builder.members, builder.timeline.hours
    area = np.array([member.component.roof_per_size for member in members], dtype=float)
    roofs = Terms(np.arange(len(members)), sizes, area, np.zeros(len(members)))
    areas = {name: each.roof_area for name, each in buildings.items() if each.roof_area is not None}
    caps = {
        name: kilograms(each.max_emissions, hours, name)
        for name, each in buildings.items()
        if each.max_emissions is not None
    }
    budgets = {name: each.max_investment for name, each in buildings.items() if each.max_investment is not None}
    every = ("roof_area", roofs, areas), ("max_emissions", emissions, caps), ("max_investment", investments, budgets)
    for name, terms, limits in every:
        if limits:
            index = pd.Index(list(limits), name="building", dtype=object)
            totals = Terms.total([(terms, index.get_indexer(pd.Index([m.owner for m in members])))], len(index))
            totals.without_empty_rows(zero).constrain(
                builder.model, name, "<=", np.array(list(limits.values())), [index]
            )
