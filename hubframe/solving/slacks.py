"""Programs whose answers show why another program has none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Indices, Program


@dataclass(frozen=True)
class Slack:
    """Leave to miss `rows`: it adds to them (`sign` 1) or takes from them (-1), at a price."""

    rows: Indices
    sign: float
    price: Floats | float = 1.0
    most: Floats | float = np.inf


def with_slacks(program: Program, slacks: Sequence[Slack], *, keep_cost: bool = False) -> Program:
    """Return the program that minimises the price of the slacks, or adds it to the cost. Their columns come last."""

    def each(name: str) -> Floats:
        return np.concatenate([np.broadcast_to(getattr(slack, name), slack.rows.shape) for slack in slacks])

    rows = each("rows").astype(np.intp)
    count = len(rows)
    extra = scipy.sparse.csr_array(
        (each("sign").astype(np.float64), (rows, np.arange(count))), shape=(len(program.row_lower), count)
    )
    priced = replace(program, cost=program.cost * keep_cost, offset=program.offset * keep_cost)
    return widened(priced, extra, each("price"), each("most"))


def directions(program: Program, cost: Floats) -> Program:
    """Return the program of the directions in which `cost` falls without end, cut to a unit box."""

    def at_zero(limits: Floats, otherwise: float) -> Floats:
        return np.where(np.isfinite(limits), 0.0, otherwise)

    program = program.settled()
    program = program.without_rows((program.switch >= 0) | program.implied)
    return replace(
        program,
        row_lower=at_zero(program.row_lower, -np.inf),
        row_upper=at_zero(program.row_upper, np.inf),
        lower=at_zero(program.lower, -1),
        upper=at_zero(program.upper, 1),
        integer=np.zeros_like(program.integer),
        cost=cost,
        priced=np.zeros_like(program.priced),
        offset=0.0,
        priority=None,
    )


def with_low_peaks(program: Program, columns: Indices, groups: Indices, price: float) -> Program:
    """Return the program with a small `price` on the highest of the `columns` in each group. New columns come last."""
    count, before = int(groups.max()) + 1, len(program.row_lower)
    picks = scipy.sparse.csr_array(
        (np.ones(len(columns)), (np.arange(len(columns)), columns)), (len(columns), len(program.cost))
    )
    program = program.with_rows(picks, np.zeros(len(columns)))
    peaks = scipy.sparse.csr_array(
        (-np.ones(len(groups)), (before + np.arange(len(groups)), groups)), (len(program.row_lower), count)
    )
    return widened(program, peaks, np.full(count, price), np.full(count, np.inf))


def widened(program: Program, extra: scipy.sparse.csr_array, cost: Floats, upper: Floats) -> Program:
    count = len(cost)
    return replace(
        program,
        matrix=scipy.sparse.hstack([program.matrix, extra], format="csr"),
        cost=np.append(program.cost, cost),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, upper),
        integer=np.append(program.integer, np.zeros(count, dtype=bool)),
        opposite=np.append(program.opposite, np.full(count, -1)),
        outlet=np.zeros(len(program.cost) + count, dtype=bool),
        priced=np.zeros_like(program.priced),
        priority=None,
        layout=None,
    )
