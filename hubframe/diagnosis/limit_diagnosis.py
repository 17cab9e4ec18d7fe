"""Which limits, if loosened, would let a balance close."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import xarray as xr

from hubframe.diagnosis.naming import figure, name_column, name_row, name_steps
from hubframe.model.formulation import Formulation
from hubframe.solving.program import Floats, Indices, Program

# Built-in constraints and bounds that hold a parameter: its name, and the unit of a miss.
# All other built-in ones say what things are, so they cannot give way.
LIMITS = {
    "min_load": ("min_load", "kW"),
    "min_up_time": ("min_up_time", ""),
    "min_down_time": ("min_down_time", ""),
    "ramp_up": ("ramp_up", "kW"),
    "ramp_down": ("ramp_down", "kW"),
    "no_curtailment": ("curtail=False", "kW"),
    "min_level": ("min_level", "kWh"),
    "initial": ("the return to its initial level", "kWh"),
    "charge_rate": ("max_charge_rate", "kW"),
    "discharge_rate": ("max_discharge_rate", "kW"),
    "only_charge": ("exclusive=True", "kW"),
    "only_discharge": ("exclusive=True", "kW"),
    "smallest_size": ("the min of its Invest", ""),
    "min_temperature": ("min_temperature", "K"),
    "max_temperature": ("max_temperature", "K"),
    "min_inlet_temperature": ("min_inlet_temperature", "K x boreholes"),
    "max_inlet_temperature": ("max_inlet_temperature", "K x boreholes"),
    "min_source_temperature": ("min_source_temperature", "K"),
    "max_source_temperature": ("max_source_temperature", "K"),
    "generation_multiple": ("its limit", "kW"),
    "roof_area": ("roof_area", "m2"),
    "own_only": ("own_only", "kW"),
}
SIZES = {"storage": ("its size", "kWh")} | dict.fromkeys(("import", "converter", "link"), ("its size", "kW"))
BOUNDS = {
    "heating": ("max_heating", "kW"),
    "charge": ("max_charge", "kW"),
    "discharge": ("max_discharge", "kW"),
    "size": ("the max of its Invest", ""),
}


@dataclass(frozen=True)
class RelaxableLimit:
    """The rows of one limit, for all the members that have it."""

    rows: Indices
    columns: Indices | None  # where the limit is a bound: each row's variable
    words: tuple[str, str] | None  # for a limit of the core
    price: Floats | float
    steps: Indices | None  # each row's step, if it has one
    side: str = "upper"  # which bound


def with_relaxable_limits(formulation: Formulation, program: Program) -> tuple[Program, list[RelaxableLimit]]:
    """Return the program with its limiting bounds written as rows, and all rows that could give way."""
    builder, suspects = formulation.builder, []
    members = {member.label: member for member in builder.members}
    limited = (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & ~program.implied
    # A miss counts in the units of the row's variables, so that a budget in money is as cheap to miss as a limit in kW.
    scale = abs(program.matrix).max(axis=1).toarray().ravel().clip(min=1)
    for name, constraint in builder.model.constraints.items():
        short, rows = (
            re.sub(r"_(switched|by_period|once|buying|exact|linear)$", "", name.split(".", 1)[-1]),
            np.arange(*constraint.range),
        )
        built_in, kept = name in builder.built_in, limited[rows]
        words = LIMITS.get(short) if built_in else None
        if sized := built_in and short == "capacity":
            words = SIZES.get(members[constraint.labels.indexes["component"][0]].component.role)
        if kept.any() and (words or not built_in):
            # An equality of a subclass is more often its physics than a limit.
            equality = not built_in and (program.row_lower[rows] == program.row_upper[rows])[kept].all()
            price = (0.3 if sized else 0.1 if equality else 0.01) / scale[rows[kept]]
            suspects.append(
                RelaxableLimit(rows[kept], None, words, price, _steps(formulation, constraint.labels, kept))
            )
    program, bounds = _with_bounds_as_rows(formulation, program)
    return program, suspects + bounds


def _with_bounds_as_rows(formulation: Formulation, program: Program) -> tuple[Program, list[RelaxableLimit]]:
    builder, suspects = formulation.builder, []
    lower, upper = program.lower.copy(), program.upper.copy()
    for name, variable in builder.model.variables.items():
        short, columns, built_in = name.split(".", 1)[-1], np.arange(*variable.range), name in builder.built_in
        words = BOUNDS.get(short) if built_in else None
        if built_in and not words:
            continue
        free = ~program.integer[columns] & ((lower[columns] < upper[columns]) | (built_in and short != "size"))
        # A lower bound of 0 says what a quantity is, and is no limit.
        sides = ("upper", 1, upper, free), ("lower", -1, lower, free & (lower[columns] != 0) & (not built_in))
        for side, sign, bound, limiting in sides:
            if (kept := limiting & np.isfinite(bound[columns])).any():
                own, count = columns[kept], kept.sum()
                rows = len(program.row_lower) + np.arange(count)
                picks = scipy.sparse.csr_array(
                    (np.full(count, 1.0 * sign), (np.arange(count), own)), (count, len(bound))
                )
                program = program.with_rows(picks, sign * bound[own])
                # It stays finite, as a big M may need it.
                bound[own] += sign * 1000 * np.maximum(abs(bound[own]), builder.demand.max())
                suspects.append(
                    RelaxableLimit(rows, own, words, 0.01, _steps(formulation, variable.labels, kept), side)
                )
    return replace(program, lower=lower, upper=upper), suspects


def describe_violations(formulation: Formulation, suspect: RelaxableLimit, misses: Floats) -> Iterator[str]:
    """Yield a line for each member whose limit had to give way."""
    name, labels = (name_row, suspect.rows) if suspect.columns is None else (name_column, suspect.columns)
    missed = np.flatnonzero(misses)
    # Rows run member by member, so one name serves all the steps that follow it.
    count = len(formulation.builder.timeline)
    blocks = labels[missed] - (0 if suspect.steps is None else suspect.steps[missed])
    places: dict[str, list[int]] = {}
    for block in np.unique(blocks)[:50]:
        own = missed[blocks == block]
        places.setdefault(name(formulation, int(labels[own[0]]), when=False), []).extend(own)
    for place, positions in places.items():
        unit, when = "", ""
        if suspect.words is not None:
            limit, unit = suspect.words
            place = re.sub(r", (constraint|variable) '\w+'$|, roof_area$", "", place) + f": {limit}"
        elif suspect.columns is not None:
            place += f": its {suspect.side} bound"
        if suspect.steps is not None:
            when = " " + name_steps(formulation.builder.timeline, np.isin(np.arange(count), suspect.steps[positions]))
        amount = f"{'up to ' * (len(positions) > 1)}{figure(misses[positions].max())} {unit}".strip()
        yield f"{place} is in the way, by {amount}{when}. Loosening it would help."


def _steps(formulation: Formulation, labels: xr.DataArray, kept: np.ndarray) -> Indices | None:
    if labels.dims[-1:] != ("time",) or labels.shape[-1] != len(formulation.builder.timeline):
        return None
    return np.flatnonzero(kept) % labels.shape[-1]
