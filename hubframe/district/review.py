"""Answers that solve the model but are probably not what was meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np
import xarray as xr

from hubframe.core.errors import listed
from hubframe.core.ledger import Ledger
from hubframe.core.terms import evaluated
from hubframe.district.formulation import Formulation
from hubframe.district.naming import figure, name_steps
from hubframe.solving.program import Floats, Goal, Solution, Status

NO_BOUND = "No lower bound was found, so nothing is known of how good this design is. Solve with prove=True for one."
NOTICEABLE = 1e-6  # as a share of the largest flow involved


def review(formulation: Formulation, solution: Solution, dataset: xr.Dataset) -> list[str]:
    """Return the warnings that go with a result."""
    assert solution.values is not None
    ledger = formulation.ledger
    flows = dataset["flow"].values
    messages = [
        *map(": ".join, ledger.warnings),
        *_overlaps(ledger, solution.values, flows),
        *_rings(ledger, flows),
        *_resales(ledger, flows),
    ]
    return [*messages, *_near_twins(ledger)]


def shortfall(solution: Solution, goal: Goal, *, hurried: bool) -> list[str]:
    """Return the warning for a solve that ended before it had done what was asked."""
    if solution.status is not Status.STOPPED or solution.gap <= goal.gap:
        return []
    if goal.prove:
        return [
            f"The solve stopped at a proved gap of {solution.gap:.2%}, not the {goal.gap:.2%} asked for. The design "
            "is feasible, but a better one may exist. Allow more time, or a wider gap."
        ]
    if goal.seconds_left and not hurried:
        return [] if math.isfinite(solution.gap) else [NO_BOUND]
    return ["The time ran out while the search was still at work. The design is feasible, but a better one may exist."]


def _near_twins(ledger: Ledger) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in dict.fromkeys(carrier for _, carrier in ledger.balances):
        if (other := first.setdefault(name.strip().lower().replace(" ", "_"), name)) != name:
            yield f"{other!r} and {name!r} are two different carriers. If they are meant as one, spell it alike."


def _overlaps(ledger: Ledger, values: Floats, flows: Floats) -> Iterator[str]:
    members, largest = {member.label: member for member in ledger.members}, np.zeros(len(ledger.balances))
    np.maximum.at(largest, ledger.port_balance, np.abs(flows).max(axis=1))
    for pair in ledger.oppositions:
        first, second = (evaluated(each, values).transpose("component", ...) for each in (pair.first, pair.second))
        for label, one, other in zip(first.indexes["component"], first.values, second.values, strict=True):
            overlap, beside = np.minimum(one, other), largest[ledger.port_balance[list(members[label].ports.values())]]
            if (flags := overlap > NOTICEABLE * beside.max(initial=1e-3)).any():
                steps = name_steps(ledger.timeline, flags)
                yield f"{members[label].place}, by up to {figure(overlap.max())} kW {steps}: it {pair.complaint}"


def _rings(ledger: Ledger, flows: Floats) -> Iterator[str]:
    """Find energy that runs round a ring of links, which only ever serves to lose it."""
    links = [member for member in ledger.members if member.component.role == "link"]
    ports = np.array([list(link.ports.values()) for link in links], dtype=np.intp).reshape(-1, 2)
    ends = ledger.port_balance[ports].tolist()
    if not links or nx.is_forest(nx.MultiGraph(ends)):
        return
    arriving = flows[ports] > NOTICEABLE * max(np.abs(flows[ports]).max(), 1e-3)
    patterns, pattern_of = np.unique(arriving.reshape(-1, ledger.steps), axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        moving: nx.DiGraph[int] = nx.DiGraph()
        for link, end in np.argwhere(pattern.reshape(-1, 2)):
            moving.add_edge(ends[link][1 - end], ends[link][end], name=links[link].component.name)
        if not nx.is_directed_acyclic_graph(moving):
            ring = nx.find_cycle(moving)
            yield (
                f"{ledger.balances[ring[0][0]][1]!r} runs in a circle through the links "
                f"{listed(repr(moving.edges[edge[:2]]['name']) for edge in ring)} "
                f"{name_steps(ledger.timeline, pattern_of.ravel() == number)}, and perhaps at other times. "
                "If that is to be rid of a surplus, add an outlet such as an Export."
            )
            return


def _resales(ledger: Ledger, flows: Floats) -> Iterator[str]:
    """Find exports that nothing but imports can have fed, among the balances that links join."""
    joined: nx.Graph[int] = nx.empty_graph(len(ledger.balances))
    for member in ledger.members:
        if member.component.role == "link":
            joined.add_edge(*ledger.port_balance[list(member.ports.values())].tolist())
    group_of = {balance: number for number, group in enumerate(nx.connected_components(joined)) for balance in group}
    groups: dict[int, list[tuple[str, str, Floats]]] = {}
    for member in ledger.members:
        for port in member.ports.values():
            entry = (member.component.role, member.place, flows[port])
            groups.setdefault(group_of[ledger.port_balance[port]], []).append(entry)
    for entries in groups.values():
        if not {"import", "export"} <= {role for role, _, _ in entries}:
            continue
        sold = -np.sum([flow for role, _, flow in entries if role == "export"], axis=0)
        made = sum(flow.clip(min=0) for role, _, flow in entries if role not in ("import", "export", "link"))
        resold = sold - made
        if (flags := resold > NOTICEABLE * max(sold.max(), 1e-3)).any():
            loop = (f"[{place}]" for role, place, flow in entries if role in ("import", "export") and flow[flags].any())
            yield (
                f"Bought energy goes straight out again through {listed(loop)}, by up to {figure(resold.max())} kW "
                f"{name_steps(ledger.timeline, flags)}. If the tariff forbids that, give the export own_only=True."
            )
