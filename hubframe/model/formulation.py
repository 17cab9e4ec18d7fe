"""From the district's graph to its linopy model."""

from __future__ import annotations

import inspect
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubframe.components.component import ROLES, Component
from hubframe.components.link import Link
from hubframe.core.builder import Member, ModelBuilder
from hubframe.core.equation_checks import explaining_mistakes
from hubframe.core.errors import InputError, suggest
from hubframe.core.field_defaults import refusing_defaults
from hubframe.core.fleet import Fleet
from hubframe.core.linopy_adapter import label_count, strict_semantics
from hubframe.core.positions import IN_DEGREES, look_like_degrees
from hubframe.core.terms import Terms, linear_sum
from hubframe.model.district_constraints import DistrictConstraints
from hubframe.model.graph import Graph, edges_of_kind, nodes_of_kind
from hubframe.model.input_summary import InputRow, summarise_inputs
from hubframe.solving.program import Floats, Indices

FLEET_NAMES = {name for name in dir(Fleet) if not name.startswith("_")}


@dataclass(frozen=True)
class Formulation:
    """A district's model, with the sums that results are read from."""

    builder: ModelBuilder
    buildings: dict[str, Any]  # the checked copies, by name
    inputs: list[InputRow]
    sizes: Indices  # the label of each member's `size`
    built: Indices  # the label of each member's `built`
    flows: Terms  # by port and step
    costs: dict[str, Terms]  # by category, and then by member
    emissions: Terms  # by member
    investments: Terms  # by member
    objective: Floats  # by label, as it was before users could change the model


def formulate(graph: Graph) -> Formulation:
    """Write the model that the graph describes: each class' equations, the balances and caps, and the objective."""
    with strict_semantics():
        builder = _new_builder(graph)
        if not builder.balances:
            raise InputError("The district has no demand and no component. Add buildings with district.add.")
        sizes, built = _formulate_fleets(builder)
        flows = builder.port_flows()
        emissions = builder.by_member(builder.emissions)
        investments = builder.by_member(builder.investments)
        costs = _costs_by_category(builder, emissions, graph.graph["carbon_price"])
        buildings = {name: data["resolved"] for name, data in nodes_of_kind(graph, "building")}

        # linopy's objective takes no constant, so constants are the cost of a variable that is 1.
        one = int(builder.model.add_variables(1, 1, name="one").labels)
        constraints = DistrictConstraints(builder)
        constraints.add_balances(flows)
        constraints.add_building_limits(buildings, sizes, emissions, investments)
        constraints.add_district_budget(investments, graph.graph["max_investment"])
        constraints.add_own_only_exports(flows)
        objective = _add_objective(builder, costs, one)
    builder.warnings += [(f"Network {name!r}", IN_DEGREES) for name in _networks_in_degrees(graph)]
    for contributions in (builder.flows, builder.costs, builder.emissions):  # they are large, and have been summed
        contributions.clear()
    return Formulation(
        builder, buildings, summarise_inputs(graph), sizes, built, flows, costs, emissions, investments, objective
    )


def _networks_in_degrees(graph: Graph) -> list[str]:
    """Return the networks whose lengths come from positions that look like longitude and latitude."""
    ends_by_network = defaultdict(list)
    for start, end, network, data in edges_of_kind(graph, "link"):
        if data["item"].length is None and data["resolved"].length is not None:
            first, second = (graph.nodes[building]["item"].coordinates() for building, _ in (start, end))
            ends_by_network[network].append((first, second))
    return [network for network, ends in ends_by_network.items() if look_like_degrees(ends)]


def _new_builder(graph: Graph) -> ModelBuilder:
    """Number the balances, the members and their ports."""
    timeline = graph.graph["timeline"]
    balance_numbers = {node: number for number, (node, _) in enumerate(nodes_of_kind(graph, "balance"))}
    demand = np.zeros((len(balance_numbers), timeline.weight.size))
    for node, number in balance_numbers.items():
        demand[number] = graph.nodes[node].get("resolved", 0)
    members: list[Member] = []
    port_balance: list[int] = []

    def add_member(owner: str, component: Component, neighbours: list[Any]) -> None:
        ports = {}
        for node in dict.fromkeys(neighbours):
            if node in balance_numbers:
                building, carrier = node
                ports[building, carrier.name] = len(port_balance)
                port_balance.append(balance_numbers[node])
        members.append(Member(len(members), owner, component, ports))

    for node, data in nodes_of_kind(graph, "component"):
        add_member(node[0], data["resolved"], [*graph.predecessors(node), *graph.successors(node)])
    for start, end, network, data in edges_of_kind(graph, "link"):
        add_member(network, data["resolved"], [start, end])
    balances = [(building, carrier.name) for building, carrier in balance_numbers]
    interest = graph.graph["interest"]
    return ModelBuilder(timeline, interest, members, balances, demand, np.array(port_balance, dtype=np.intp))


def _formulate_fleets(builder: ModelBuilder) -> tuple[Indices, Indices]:
    """Let each class write its equations, and return the labels of each member's `size` and `built`."""
    members_by_class: dict[type[Component], list[Member]] = defaultdict(list)
    for member in builder.members:
        members_by_class[type(member.component)].append(member)
    sizes = np.zeros(len(builder.members), dtype=np.intp)
    built = np.zeros_like(sizes)
    fleet_names: list[str] = []
    for component_class in sorted(members_by_class, key=lambda component_class: component_class.reads_neighbours):
        _check_class(component_class)
        members = members_by_class[component_class]
        name = _fleet_name(component_class, fleet_names)
        fleet_names.append(name)
        fleet = _formulate_fleet(builder, component_class, name, members)
        numbers = [member.number for member in members]
        builder.fleet_of.update(dict.fromkeys(numbers, name))
        sizes[numbers] = fleet.size.labels.values
        built[numbers] = fleet.built.labels.values
    _check_ports_have_flows(builder)
    return sizes, built


def _check_class(component_class: type[Component]) -> None:
    name = component_class.__name__
    if hidden := FLEET_NAMES.intersection(component_class.fields):
        raise InputError(f"The class {name} has a field {hidden.pop()!r}, a name the fleet uses. Rename it.")
    role = component_class.role
    if component_class is not Link and role not in ROLES:
        raise InputError(f"The class {name} has the unknown role {role!r}. {suggest(str(role), ROLES)}")
    if not inspect.ismethod(component_class.formulate):
        raise InputError(f"{name}.formulate serves all members at once. Put @classmethod above it.")


def _fleet_name(component_class: type[Component], taken: list[str]) -> str:
    name = component_class.__name__
    # A notebook may hold two classes of one name, and results look links up by theirs.
    if name in taken or (name == Link.__name__ and component_class is not Link):
        return f"{name}_{len(taken)}"
    return name


def _formulate_fleet(
    builder: ModelBuilder, component_class: type[Component], name: str, members: list[Member]
) -> Fleet:
    fleet = Fleet(builder, name, members)
    place = members[0].place
    components = [member.component for member in members]
    try:
        with refusing_defaults(components, fleet._arrays) as warnings, explaining_mistakes(builder.model, place):
            component_class.formulate(fleet)
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(f"Raised in {component_class.__name__}.formulate, for {place}.")
        raise
    builder.warnings += [(place, warning) for warning in warnings]
    if f"{name}.built" not in builder.model.variables:
        raise InputError(f"{component_class.__name__}.formulate must call super().formulate(fleet) first.")
    return fleet


def _check_ports_have_flows(builder: ModelBuilder) -> None:
    for member in builder.members:
        for (_, carrier), port in member.ports.items():
            if port not in builder.connected_ports:
                raise InputError(
                    f"{member.place}: a field names the carrier {carrier!r}, but nothing flows. "
                    "Add the flow in formulate, with fleet.add_flow."
                )


def _costs_by_category(builder: ModelBuilder, emissions: Terms, carbon_price: float) -> dict[str, Terms]:
    if carbon_price:
        count = len(builder.members)
        builder.costs["carbon"].append((emissions.scaled(np.full(count, carbon_price)), np.arange(count)))
    return {category: builder.by_member(contributions) for category, contributions in builder.costs.items()}


def _add_objective(builder: ModelBuilder, costs: dict[str, Terms], one: int) -> Floats:
    """Minimise the sum of all costs, and return the cost of each variable label."""
    objective = np.zeros(label_count(builder.model))
    for terms in costs.values():
        objective += terms.by_column(len(objective))
        objective[one] += terms.constant.sum()
    labels = np.union1d(np.flatnonzero(objective), [one])
    builder.model.add_objective(linear_sum(builder.model, labels, objective[labels]))
    return objective
