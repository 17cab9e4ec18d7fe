"""Answers that solve the model but are probably not what was meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np
import xarray as xr

from hubframe.core.builder import ModelBuilder
from hubframe.core.errors import join_with_commas
from hubframe.core.terms import evaluated
from hubframe.diagnosis.naming import figure, name_steps
from hubframe.model.formulation import Formulation
from hubframe.solving.program import Floats, Solution, Status, StopCriteria

NO_BOUND = "No lower bound was found, so nothing is known of how good this design is. Solve with prove=True for one."
NOTICEABLE = 1e-6  # as a share of the largest flow involved


def review(formulation: Formulation, solution: Solution, dataset: xr.Dataset) -> list[str]:
    """Return the warnings that go with a result."""
    assert solution.values is not None
    builder = formulation.builder
    flows = dataset["flow"].values
    messages = [
        *map(": ".join, builder.warnings),
        *_overlaps(builder, solution.values, flows),
        *_rings(builder, flows),
        *_resales(builder, flows),
    ]
    return [*messages, *_near_twins(builder)]


def shortfall(solution: Solution, criteria: StopCriteria, *, hurried: bool) -> list[str]:
    """Return the warning for a solve that ended before it had done what was asked."""
    if solution.status is not Status.STOPPED or solution.gap <= criteria.gap:
        return []
    if criteria.prove:
        return [
            f"The solve stopped at a proved gap of {solution.gap:.2%}, not the {criteria.gap:.2%} asked for. "
            "The design is feasible, but a better one may exist. Allow more time, or a wider gap."
        ]
    if criteria.seconds_left and not hurried:
        return [] if math.isfinite(solution.gap) else [NO_BOUND]
    return ["The time ran out while the search was still at work. The design is feasible, but a better one may exist."]


def _near_twins(builder: ModelBuilder) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in dict.fromkeys(carrier for _, carrier in builder.balances):
        if (other := first.setdefault(name.strip().lower().replace(" ", "_"), name)) != name:
            yield f"{other!r} and {name!r} are two different carriers. If they are meant as one, spell it alike."


def _overlaps(builder: ModelBuilder, values: Floats, flows: Floats) -> Iterator[str]:
    members, largest = {member.label: member for member in builder.members}, np.zeros(len(builder.balances))
    np.maximum.at(largest, builder.port_balance, np.abs(flows).max(axis=1))
    for pair in builder.oppositions:
        first, second = (evaluated(each, values).transpose("component", ...) for each in (pair.first, pair.second))
        for label, one, other in zip(first.indexes["component"], first.values, second.values, strict=True):
            overlap, beside = np.minimum(one, other), largest[builder.port_balance[list(members[label].ports.values())]]
            if (flags := overlap > NOTICEABLE * beside.max(initial=1e-3)).any():
                steps = name_steps(builder.timeline, flags)
                yield f"{members[label].place}, by up to {figure(overlap.max())} kW {steps}: it {pair.complaint}"


def _rings(builder: ModelBuilder, flows: Floats) -> Iterator[str]:
    """Find energy that runs round a ring of links, which only ever serves to lose it."""
    links = [member for member in builder.members if member.component.role == "link"]
    ports = np.array([list(link.ports.values()) for link in links], dtype=np.intp).reshape(-1, 2)
    ends = builder.port_balance[ports].tolist()
    if not links or nx.is_forest(nx.MultiGraph(ends)):
        return
    arriving = flows[ports] > NOTICEABLE * max(np.abs(flows[ports]).max(), 1e-3)
    patterns, pattern_of = np.unique(arriving.reshape(-1, builder.steps), axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        moving: nx.DiGraph[int] = nx.DiGraph()
        for link, end in np.argwhere(pattern.reshape(-1, 2)):
            moving.add_edge(ends[link][1 - end], ends[link][end], name=links[link].component.name)
        if not nx.is_directed_acyclic_graph(moving):
            ring = nx.find_cycle(moving)
            yield (
                f"{builder.balances[ring[0][0]][1]!r} runs in a circle through the links "
                f"{join_with_commas(repr(moving.edges[edge[:2]]['name']) for edge in ring)} "
                f"{name_steps(builder.timeline, pattern_of.ravel() == number)}, and perhaps at other times. "
                "If that is to be rid of a surplus, add an outlet such as an Export."
            )
            return


def _resales(builder: ModelBuilder, flows: Floats) -> Iterator[str]:
    """Find exports that nothing but imports can have fed, among the balances that links join."""
    linked_balances: nx.Graph[int] = nx.empty_graph(len(builder.balances))
    for member in builder.members:
        if member.component.role == "link":
            linked_balances.add_edge(*builder.port_balance[list(member.ports.values())].tolist())
    group_of = {
        balance: number for number, group in enumerate(nx.connected_components(linked_balances)) for balance in group
    }
    groups: dict[int, list[tuple[str, str, Floats]]] = {}
    for member in builder.members:
        for port in member.ports.values():
            entry = (member.component.role, member.place, flows[port])
            groups.setdefault(group_of[builder.port_balance[port]], []).append(entry)
    for entries in groups.values():
        if not {"import", "export"} <= {role for role, _, _ in entries}:
            continue
        sold = -np.sum([flow for role, _, flow in entries if role == "export"], axis=0)
        made = sum(flow.clip(min=0) for role, _, flow in entries if role not in ("import", "export", "link"))
        resold = sold - made
        if (flags := resold > NOTICEABLE * max(sold.max(), 1e-3)).any():
            loop = (f"[{place}]" for role, place, flow in entries if role in ("import", "export") and flow[flags].any())
            yield (
                f"Bought energy goes straight out again through {join_with_commas(loop)}, "
                f"by up to {figure(resold.max())} kW "
                f"{name_steps(builder.timeline, flags)}. If the tariff forbids that, give the export own_only=True."
            )
