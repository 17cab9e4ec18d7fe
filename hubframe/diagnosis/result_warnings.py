"""Answers that solve the model but are probably not what was meant."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from hubframe.core.builder import Member, ModelBuilder
from hubframe.core.errors import join_with_commas
from hubframe.core.terms import evaluated
from hubframe.diagnosis.naming import format_number, name_steps
from hubframe.solving.program import Floats, Solution, Status, StopCriteria

NO_BOUND = "No lower bound was found, so it is not known how good this design is. Solve with prove=True for one."
# A flow is worth a warning from this power on, but within these shares of the largest flow involved.
NOTICEABLE_KW = 0.005
NOTICEABLE_SHARES = (1e-6, 1e-3)
SMALLEST_SCALE = 1e-3  # kW, for where nothing flows


def model_warnings(builder: ModelBuilder, values: Floats, flows: Floats) -> list[str]:
    """Return the warnings about the model and its answer. `flows` are in kW, by port and step."""
    return [
        *(f"{place}: {message}" for place, message in builder.warnings),
        *_simultaneous_opposite_flows(builder, values, flows),
        *_circulating_flows(builder, flows),
        *_resold_energy(builder, flows),
        *_similar_carriers(builder),
    ]


def gap_warnings(solution: Solution, criteria: StopCriteria, *, reached_time_limit: bool) -> list[str]:
    """Return the warning for a solve that ended before it had done what was asked."""
    if solution.status is not Status.STOPPED or solution.gap <= criteria.gap:
        return []
    if criteria.prove and not math.isfinite(solution.gap):
        return [
            "The solve stopped without a proved gap. The design is feasible, but a better one may exist. "
            "Allow more time, or use a solver that reports its bound."
        ]
    if criteria.prove:
        return [
            f"The solve stopped at a proved gap of {solution.gap:.2%}, not the {criteria.gap:.2%} asked for. "
            "The design is feasible, but a better one may exist. Allow more time, or a wider gap."
        ]
    if criteria.seconds_left and not reached_time_limit:
        return [] if math.isfinite(solution.gap) else [NO_BOUND]
    return ["The time ran out while the search was still at work. The design is feasible, but a better one may exist."]


def _noticeable(largest_flow: float) -> float:
    """Return the kW below which a flow is only a rounding error of the solver."""
    lowest, highest = np.multiply(NOTICEABLE_SHARES, max(largest_flow, SMALLEST_SCALE))
    return float(np.clip(NOTICEABLE_KW, lowest, highest))


def _similar_carriers(builder: ModelBuilder) -> Iterator[str]:
    first_spelling: dict[str, str] = {}
    for name in dict.fromkeys(carrier for _, carrier in builder.balances):
        other = first_spelling.setdefault(name.strip().lower().replace(" ", "_"), name)
        if other != name:
            yield f"{other!r} and {name!r} are two different carriers. If they are meant as one, give them one name."


def _simultaneous_opposite_flows(builder: ModelBuilder, values: Floats, flows: Floats) -> Iterator[str]:
    members = {member.label: member for member in builder.members}
    largest_flow = np.zeros(len(builder.balances))
    np.maximum.at(largest_flow, builder.port_balance, np.abs(flows).max(axis=1))
    for pair in builder.opposite_flows:
        first = evaluated(pair.first, values).transpose("component", ...)
        second = evaluated(pair.second, values).transpose("component", ...)
        for label, first_flow, second_flow in zip(first.indexes["component"], first.values, second.values, strict=True):
            member = members[label]
            overlap = np.minimum(first_flow, second_flow)
            scale = largest_flow[builder.balances_of(member)].max(initial=0)
            overlaps = overlap > _noticeable(scale)
            if overlaps.any():
                steps = name_steps(builder.timeline, overlaps)
                yield f"{member.place}, by up to {format_number(overlap.max())} kW {steps}: it {pair.warning}"


def _circulating_flows(builder: ModelBuilder, flows: Floats) -> Iterator[str]:
    """Find energy that runs around a ring of links. That only serves to lose it."""
    links = [member for member in builder.members if member.is_link]
    ports = np.array([list(link.ports.values()) for link in links], dtype=np.intp).reshape(-1, 2)
    ends = builder.port_balance[ports].tolist()
    if not links or nx.is_forest(nx.MultiGraph(ends)):
        return
    arrives = flows[ports] > _noticeable(np.abs(flows[ports]).max())
    patterns, pattern_of_step = np.unique(arrives.reshape(-1, builder.steps), axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        flow_graph: nx.DiGraph[int] = nx.DiGraph()
        for link, end in np.argwhere(pattern.reshape(-1, 2)):
            flow_graph.add_edge(ends[link][1 - end], ends[link][end], name=links[link].component.name)
        if not nx.is_directed_acyclic_graph(flow_graph):
            ring = nx.find_cycle(flow_graph)
            _, carrier = builder.balances[ring[0][0]]
            names = join_with_commas(repr(flow_graph.edges[edge[:2]]["name"]) for edge in ring)
            steps = name_steps(builder.timeline, pattern_of_step.ravel() == number)
            yield (
                f"{carrier!r} runs in a circle through the links {names} {steps}, and perhaps at other times. "
                "If that is to remove a surplus, add an outlet such as an Export."
            )
            return


def _resold_energy(builder: ModelBuilder, flows: Floats) -> Iterator[str]:
    """Find exports that nothing but imports can have fed."""
    for ports in _ports_of_linked_balances(builder):
        roles = np.array([member.component.role for member, _ in ports])
        if "import" not in roles or "export" not in roles:
            continue
        group_flows = flows[[port for _, port in ports]]
        sold = -group_flows[roles == "export"].sum(axis=0)
        generated = group_flows[~np.isin(roles, ["import", "export", "link"])].clip(min=0).sum(axis=0)
        resold = sold - generated
        is_resold = resold > _noticeable(sold.max())
        if not is_resold.any():
            continue
        takes_part = np.isin(roles, ["import", "export"]) & group_flows[:, is_resold].any(axis=1)
        places = join_with_commas(f"[{ports[position][0].place}]" for position in np.flatnonzero(takes_part))
        yield (
            f"Bought energy goes straight out again through {places}, by up to {format_number(resold.max())} kW "
            f"{name_steps(builder.timeline, is_resold)}. If the tariff forbids that, give the export own_only=True."
        )


def _ports_of_linked_balances(builder: ModelBuilder) -> list[list[tuple[Member, int]]]:
    """Group the ports by the sets of balances that links join."""
    graph: nx.Graph[int] = nx.empty_graph(len(builder.balances))
    for member in builder.members:
        if member.is_link:
            graph.add_edge(*builder.balances_of(member).tolist())
    group_of_balance: dict[int, int] = {}
    for number, balances in enumerate(nx.connected_components(graph)):
        group_of_balance.update(dict.fromkeys(balances, number))
    groups: dict[int, list[tuple[Member, int]]] = defaultdict(list)
    for member in builder.members:
        for port in member.ports.values():
            groups[group_of_balance[builder.port_balance[port]]].append((member, port))
    return list(groups.values())
