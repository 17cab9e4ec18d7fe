"""Whole choices that follow from an answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from hubframe.solving.methods.big_m import excess
from hubframe.solving.methods.indicators import without_choices
from hubframe.solving.methods.structure import design_choices, layout_of
from hubframe.solving.program import Flags, Floats, Program, Solution

WHOLE = 1e-5


def rounded_up(program: Program, values: Floats) -> Floats:
    """Return the choices that build every option which a relaxed answer uses, with enough whole units."""
    columns = design_choices(program)
    choices = np.ceil(values[columns] - WHOLE)
    for state in (1, 0):
        choices[_breaks_rows(program, values, state)] = 1 - state
    return choices.clip(program.lower[columns], program.upper[columns]) + 0.0


def whole_numbers(values: Floats) -> tuple[Floats, Floats]:
    """Return the values rounded up, and rounded to the nearest."""
    return np.ceil(values - WHOLE) + 0.0, values.round() + 0.0


def follow_up_choices(
    program: Program, choices: Floats, sized: Solution, solve: Callable[[Program], Solution]
) -> Iterator[Floats]:
    """Yield the choices that the full axis suggests, once it has sized those of the small model.

    Its peaks may call for other numbers of units, and it may leave an option unused.
    """
    columns = design_choices(program)
    is_option = np.isin(columns, program.switch)
    counts = ~is_option & (program.upper[columns] > 1)
    values = sized.values
    if counts.any():
        values = solve(without_choices(program.fixing(columns[~counts], choices[~counts]))).values
    if values is None:
        return
    unused = is_option & (choices == 1) & (program.cost[columns] > 0) & ~_breaks_rows(program, values, 0)
    for whole in whole_numbers(values[columns]):
        yield np.where(unused, 0.0, np.where(counts, whole, choices))


def with_wishes(program: Program, choices: Floats, wishes: Floats) -> Floats:
    """Take over what each building would choose for itself, unless that is NaN or concerns its neighbours."""
    layout, columns = layout_of(program), design_choices(program)
    site, link = layout.site[columns], layout.link[columns]
    disputed = layout.link_ends[link[(link >= 0) & (choices != wishes)], 1]
    senders = np.delete(layout.link_ends[:, 0], link[(link >= 0) & (choices == 0)])
    return np.where(np.isnan(wishes) | np.isin(site, np.append(disputed, senders)), choices, wishes)


def _breaks_rows(program: Program, values: Floats, state: int) -> Flags:
    """Return the choices that cannot be in this state, as `values` break a row that would then hold."""
    rows = np.flatnonzero((program.switch >= 0) & (program.switch_state == state))
    broken = rows[excess(program, rows, values, values) > WHOLE]
    return np.isin(design_choices(program), program.switch[broken])
