"""Which limits, if relaxed, would let the balances hold.

A constraint or a bound that is declared as a definition is never relaxed. Any other is, and the message names
the parameter that it declares, or else the constraint itself. See `Fleet.add_constraint`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import xarray as xr

from hubframe.core.builder import DEFINITION, Meaning, Restriction
from hubframe.core.linopy_adapter import label_array
from hubframe.diagnosis.naming import Place, format_number, name_steps, place_of_column, place_of_row
from hubframe.model.formulation import Formulation
from hubframe.solving.program import Flags, Floats, Indices, Program

# What relaxing a limit costs, as a share of the cost of leaving as much demand unmet. The cheapest is named.
LIMIT_PRICE = 0.01
EQUATION_PRICE = 0.1  # an equality that declares nothing is more often physics than a limit
SIZE_PRICE = 0.3  # a larger size helps in most cases, so it says the least
BOUND_WIDENING = 1000  # a relaxed bound stays finite, as a big M may need it
MAX_NAMED_MEMBERS = 50


@dataclass(frozen=True)
class RelaxableLimit:
    """The rows of one limit, for all the members that have it."""

    rows: Indices
    restriction: Restriction
    labels: Indices  # of each row's constraint or, for a bound, of its variable
    meaning: Meaning | None  # None if it declares none
    price: Floats | float
    steps: Indices | None  # each row's step, if it has one


def with_relaxable_limits(formulation: Formulation, program: Program) -> tuple[Program, list[RelaxableLimit]]:
    """Return the program with its limiting bounds written as rows, and all limits that can be relaxed."""
    constraints = list(_relaxable_constraints(formulation, program))
    program, bounds = _with_bounds_as_rows(formulation, program)
    return program, constraints + bounds


def _relaxable_constraints(formulation: Formulation, program: Program) -> Iterator[RelaxableLimit]:
    builder = formulation.builder
    is_limiting = (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & ~program.implied
    # A violation counts in the units of the row's variables, so that money is as cheap to exceed as kW.
    row_scale = abs(program.matrix).max(axis=1).toarray().ravel().clip(min=1)
    for name, constraint in builder.model.constraints.items():
        meaning = builder.meanings.get((name, "constraint"))
        all_rows = label_array(constraint)
        is_kept = is_limiting[all_rows]
        if meaning == DEFINITION or not is_kept.any():
            continue
        rows = all_rows[is_kept]
        price = LIMIT_PRICE
        if meaning is None and (program.row_lower[rows] == program.row_upper[rows]).all():
            price = EQUATION_PRICE
        elif meaning is not None and meaning.parameter == "size":
            price = SIZE_PRICE
        steps = _steps_of(formulation, constraint.labels, is_kept)
        yield RelaxableLimit(rows, "constraint", rows, meaning, price / row_scale[rows], steps)


def _with_bounds_as_rows(formulation: Formulation, program: Program) -> tuple[Program, list[RelaxableLimit]]:
    builder = formulation.builder
    limits = []
    bounds = {"upper": program.upper.copy(), "lower": program.lower.copy()}
    sides: dict[Restriction, float] = {"upper": 1.0, "lower": -1.0}
    for name, variable in builder.model.variables.items():
        all_columns = label_array(variable)
        for side, sign in sides.items():
            meaning = builder.meanings.get((name, side))
            is_kept = _is_limiting_bound(formulation, program, all_columns, side, meaning)
            if not is_kept.any():
                continue
            columns = all_columns[is_kept]
            bound = bounds[side]
            new_rows = np.arange(len(columns))
            entries = (np.full(len(columns), sign), (new_rows, columns))
            rows = len(program.row_lower) + new_rows
            program = program.with_rows(
                scipy.sparse.csr_array(entries, (len(columns), len(bound))), sign * bound[columns]
            )
            bound[columns] += sign * BOUND_WIDENING * np.maximum(abs(bound[columns]), builder.demand.max())
            steps = _steps_of(formulation, variable.labels, is_kept)
            limits.append(RelaxableLimit(rows, side, columns, meaning, LIMIT_PRICE, steps))
    return replace(program, lower=bounds["lower"], upper=bounds["upper"]), limits


def _is_limiting_bound(
    formulation: Formulation, program: Program, columns: Indices, side: Restriction, meaning: Meaning | None
) -> Flags:
    if meaning == DEFINITION:
        return np.zeros(len(columns), dtype=bool)
    lower = program.lower[columns]
    upper = program.upper[columns]
    is_limit = lower < upper
    if meaning is not None:  # a parameter may fix a flow, as max_charge=0 does; a fixed size has constraints instead
        is_limit |= ~np.isin(columns, formulation.sizes)
    if side == "lower":  # a lower bound of 0 defines a quantity, and is no limit
        is_limit &= lower != 0
    is_declared_count = (meaning is not None) & ~np.isin(columns, program.indicator)
    return is_limit & (~program.integer[columns] | is_declared_count) & np.isfinite(lower if side == "lower" else upper)


def describe_violations(formulation: Formulation, limit: RelaxableLimit, violations: Floats) -> Iterator[str]:
    """Yield a line for each member whose limit had to be relaxed."""
    timeline = formulation.builder.timeline
    locate = place_of_row if limit.restriction == "constraint" else place_of_column
    violated = np.flatnonzero(violations)
    # Labels run member by member, so one name serves all the steps that follow it.
    first_labels = limit.labels[violated] - (0 if limit.steps is None else limit.steps[violated])
    positions_by_name: dict[str, list[int]] = {}
    for first_label in np.unique(first_labels)[:MAX_NAMED_MEMBERS]:
        positions = violated[first_labels == first_label]
        name = _name_of_limit(limit, locate(formulation, int(limit.labels[positions[0]])))
        positions_by_name.setdefault(name, []).extend(positions)
    for name, member_positions in positions_by_name.items():
        amount = format_number(violations[member_positions].max())
        if len(member_positions) > 1:
            amount = f"up to {amount}"
        if limit.meaning is not None and limit.meaning.unit:
            amount += f" {limit.meaning.unit}"
        if limit.steps is not None:
            is_violated = np.isin(np.arange(len(timeline)), limit.steps[member_positions])
            amount += f" {name_steps(timeline, is_violated)}"
        yield f"{name} is in the way, by {amount}. Loosening it would help."


def _name_of_limit(limit: RelaxableLimit, place: Place) -> str:
    if limit.meaning is not None:
        parameter = "its size" if limit.meaning.parameter == "size" else limit.meaning.parameter
        return f"{place.owner or place.item}: {parameter}"
    if limit.restriction == "constraint":
        return place.in_any_step
    return f"{place.in_any_step}: its {limit.restriction} bound"


def _steps_of(formulation: Formulation, labels: xr.DataArray, is_kept: Flags) -> Indices | None:
    if labels.dims[-1:] != ("time",) or labels.shape[-1] != len(formulation.builder.timeline):
        return None
    return np.flatnonzero(is_kept) % labels.shape[-1]
