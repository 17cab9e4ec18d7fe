"""Programs with slack variables, and others that show why a program is infeasible or unbounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Floats, Indices, Program


@dataclass(frozen=True)
class Slack:
    """A slack variable for each of `rows`, from 0 to `upper`, at a price. It is added (`sign` 1) or subtracted (-1)."""

    rows: Indices
    sign: float
    price: Floats | float = 1.0
    upper: Floats | float = np.inf


def with_slacks(program: Program, slacks: Sequence[Slack], *, keep_cost: bool = False) -> Program:
    """Return the program that minimises the price of the slacks, or adds it to the cost. Their columns come last."""

    def concatenated(name: str) -> Floats:
        return np.concatenate([np.broadcast_to(getattr(slack, name), slack.rows.shape) for slack in slacks])

    rows = concatenated("rows").astype(np.intp)
    count = len(rows)
    new_columns = scipy.sparse.csr_array(
        (concatenated("sign").astype(np.float64), (rows, np.arange(count))), shape=(len(program.row_lower), count)
    )
    cost_weight = 1 if keep_cost else 0
    weighted = replace(program, cost=program.cost * cost_weight, offset=program.offset * cost_weight)
    return with_columns(weighted, new_columns, concatenated("price"), concatenated("upper"))


def directions(program: Program, cost: Floats) -> Program:
    """Return the program of the directions in which `cost` falls without limit, within a unit box."""

    def zero_if_finite(limits: Floats, otherwise: float) -> Floats:
        return np.where(np.isfinite(limits), 0.0, otherwise)

    program = program.with_indicators_resolved()
    program = program.without_rows((program.indicator >= 0) | program.implied)
    return replace(
        program,
        row_lower=zero_if_finite(program.row_lower, -np.inf),
        row_upper=zero_if_finite(program.row_upper, np.inf),
        lower=zero_if_finite(program.lower, -1),
        upper=zero_if_finite(program.upper, 1),
        integer=np.zeros_like(program.integer),
        cost=cost,
        priced=np.zeros_like(program.priced),
        offset=0.0,
        priority=None,
    )


def with_low_peaks(program: Program, columns: Indices, groups: Indices, price: float) -> Program:
    """Return the program with a small `price` on the highest of the `columns` in each group. New columns come last."""
    count = int(groups.max()) + 1
    first_new_row = len(program.row_lower)
    selection = scipy.sparse.csr_array(
        (np.ones(len(columns)), (np.arange(len(columns)), columns)), (len(columns), len(program.cost))
    )
    program = program.with_rows(selection, np.zeros(len(columns)))
    peaks = scipy.sparse.csr_array(
        (-np.ones(len(groups)), (first_new_row + np.arange(len(groups)), groups)), (len(program.row_lower), count)
    )
    return with_columns(program, peaks, np.full(count, price), np.full(count, np.inf))


def with_columns(program: Program, new_columns: scipy.sparse.csr_array, cost: Floats, upper: Floats) -> Program:
    """Return the program with more continuous columns, each from 0 to `upper`."""
    count = len(cost)
    return replace(
        program,
        matrix=scipy.sparse.hstack([program.matrix, new_columns], format="csr"),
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
