"""Integer values for the design choices, derived from a solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from hubframe.solving.methods.big_m import max_excess
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.methods.structure import design_choices, layout_of
from hubframe.solving.program import Flags, Floats, Program, Solution

ROUND_UP_TOLERANCE = 1e-5  # a smaller excess over an integer, or over a row's limit, is not rounded up


def rounded_up(program: Program, values: Floats) -> Floats:
    """Return the choices that build every option which a relaxed solution uses, with enough whole units."""
    columns = design_choices(program)
    choices = np.ceil(values[columns] - ROUND_UP_TOLERANCE)
    for state in (1, 0):
        choices[_violates_indicators(program, values, state)] = 1 - state
    return choices.clip(program.lower[columns], program.upper[columns]) + 0.0


def whole_numbers(values: Floats) -> tuple[Floats, Floats]:
    """Return the values rounded up, and rounded to the nearest."""
    return np.ceil(values - ROUND_UP_TOLERANCE) + 0.0, values.round() + 0.0


def follow_up_choices(
    program: Program, choices: Floats, sized: Solution, solve: Callable[[Program], Solution]
) -> Iterator[Floats]:
    """Yield the choices that the full axis suggests, once it has sized those of the small model.

    Its peaks may need other numbers of units, and it may leave an option unused.
    """
    columns = design_choices(program)
    is_option = np.isin(columns, program.indicator)
    is_unit_count = ~is_option & (program.upper[columns] > 1)
    values = sized.values
    if is_unit_count.any():
        values = solve(without_choices(program.fixing(columns[~is_unit_count], choices[~is_unit_count]))).values
    if values is None:
        return
    unused = is_option & (choices == 1) & (program.cost[columns] > 0) & ~_violates_indicators(program, values, 0)
    for rounded in whole_numbers(values[columns]):
        yield np.where(unused, 0.0, np.where(is_unit_count, rounded, choices))


def with_site_choices(program: Program, choices: Floats, site_choices: Floats) -> Floats:
    """Adopt what each building would choose for itself, unless that is NaN or affects its neighbours."""
    layout = layout_of(program)
    columns = design_choices(program)
    site = layout.site[columns]
    link = layout.link[columns]
    sites_with_changed_link = layout.link_ends[link[(link >= 0) & (choices != site_choices)], 1]
    supplying_sites = np.delete(layout.link_ends[:, 0], link[(link >= 0) & (choices == 0)])
    return np.where(
        np.isnan(site_choices) | np.isin(site, np.append(sites_with_changed_link, supplying_sites)),
        choices,
        site_choices,
    )


def _violates_indicators(program: Program, values: Floats, state: int) -> Flags:
    """Return the choices that cannot be in this state, as `values` violate a row that would then apply."""
    rows = np.flatnonzero((program.indicator >= 0) & (program.indicator_value == state))
    violated = rows[max_excess(program, rows, values, values) > ROUND_UP_TOLERANCE]
    return np.isin(design_choices(program), program.indicator[violated])
