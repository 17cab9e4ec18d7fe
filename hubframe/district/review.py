"""Answers that solve the model but are probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np
import xarray as xr

from hubframe.core.errors import listed
from hubframe.core.ledger import Ledger
from hubframe.core.terms import evaluated
from hubframe.district.formulation import Formulation
from hubframe.district.naming import figure, name_steps
from hubframe.solving.program import Floats, Solution, Status

NOTICEABLE = 1e-6  # as a share of the largest flow involved


def review(formulation: Formulation, solution: Solution, dataset: xr.Dataset, gap: float) -> list[str]:
    """Return the warnings that go with a result."""
    assert solution.values is not None
    ledger = formulation.ledger
    messages = [*ledger.warnings, *_overlaps(ledger, solution.values), *_resales(ledger, dataset["flow"].values)]
    if solution.status is Status.STOPPED and solution.gap > gap:
        messages.append(
            f"The solve stopped at a proved gap of {solution.gap:.2%}, not the {gap:.2%} asked for. The design "
            "is feasible, but a better one may exist. Allow more time, or a wider gap."
        )
    return messages


def _overlaps(ledger: Ledger, values: Floats) -> Iterator[str]:
    places = {member.label: member.place for member in ledger.members}
    for pair in ledger.oppositions:
        first, second = (evaluated(each, values).transpose("component", ...) for each in (pair.first, pair.second))
        for label, one, other in zip(first.indexes["component"], first.values, second.values, strict=True):
            overlap = np.minimum(one, other)
            if (flags := overlap > NOTICEABLE * max(one.max(), other.max(), 1e-3)).any():
                steps = name_steps(ledger.timeline, flags)
                yield f"{places[label]}, by up to {figure(overlap.max())} kW {steps}: it {pair.complaint}"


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
                f"{name_steps(ledger.timeline, flags)}. If the tariff forbids that, correct the prices."
            )
