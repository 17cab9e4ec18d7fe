"""The one place that picks a method for a part of a program.

| The part                                          | The method                                              |
| ------------------------------------------------- | ------------------------------------------------------- |
| Small, linear, or with a few whole units          | `solve_exactly`: HiGHS, or PIQP and rounding if large   |
| Large, with fixed costs, optional links or on/off | `DesignSearch` finds a design, while a bound is proved: |
| - with few sizes                                  | by Benders cuts, which also find the optimum            |
| - with many, in several buildings                 | by Lagrangian relaxation, at prices from a small model  |
| - otherwise                                       | by the linear relaxation                                |
| The same, while its gap is too wide               | More exact prices, and then `solve_exactly`             |
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from hubframe.core.errors import SolveError
from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.benders import has_few_sizes
from hubframe.solving.methods.choices import with_site_choices
from hubframe.solving.methods.design_search import DesignSearch
from hubframe.solving.methods.indicators import solve_exactly
from hubframe.solving.methods.leak_branching import NoBoundError
from hubframe.solving.methods.lower_bounds import LowerBounds
from hubframe.solving.methods.structure import design_choices, layout_of, on_off_choices, without_on_off
from hubframe.solving.parts import HUGE_COLUMNS
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router, is_large

# HiGHS does well where there are both few steps and few choices.
FEW_STEPS = 336
FEW_CHOICES = 16
# Even without a proof, the relaxation is solved if the gap is this wide and the part this small.
WIDE_GAP = 0.25
QUICK_COLUMNS = 500_000


def needs_search(program: Program, router: Router) -> bool:
    """Whether a design has to be found before a general solver can do anything with the program."""
    if not router.fast or program.layout is None or not is_large(program) or not program.has_choices:
        return False
    if len(design_choices(program)) > FEW_CHOICES:
        return True
    has_only_unit_counts = (program.indicator < 0).all() and not len(on_off_choices(program))
    return not has_only_unit_counts and len(program.layout.start_hours) > FEW_STEPS


def solve_by_best_method(program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent) -> Solution:
    """Solve a scaled program. `incumbent` holds what is known of it, and takes all that is found."""
    if not needs_search(program, router):
        return solve_exactly(program, router, criteria, callback=incumbent.listener(program))
    lower_bounds = LowerBounds(without_on_off(program), router, criteria, incumbent)
    if not incumbent.searched:
        incumbent.searched = True
        router.searches.add(incumbent)
        try:
            _search(program, router, criteria, incumbent, lower_bounds)
        finally:
            router.searches.discard(incumbent)

    def is_done() -> bool:
        good_enough = not criteria.prove and incumbent.best.values is not None and not lower_bounds.is_unbounded
        return good_enough or incumbent.meets(criteria) or not criteria.seconds_left

    if not is_done() and len(program.cost) <= HUGE_COLUMNS:  # otherwise the relaxation would take hours
        lower_bounds.by_relaxation()
        if not is_done() and _has_many_sites(program):
            lower_bounds.by_sites(tight=True)
    if lower_bounds.is_infeasible:
        return Solution(Status.INFEASIBLE)
    return incumbent.outcome(criteria) if is_done() else _solve_from(incumbent, program, router, criteria)


def _search(
    program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent, lower_bounds: LowerBounds
) -> None:
    """Find a design and prove a bound, side by side. The design that comes with the bound is tried too."""
    design_search = DesignSearch(program, lower_bounds.program, router, criteria, incumbent)
    # Where time or memory is short, the design comes first.
    is_huge = len(program.cost) > HUGE_COLUMNS
    may_prove = threading.Event()
    if math.isinf(criteria.deadline) and not is_huge:
        may_prove.set()

    def on_design() -> None:
        if not is_huge:
            may_prove.set()

    def find_design() -> None:
        try:
            design_search.run(on_design)
        finally:
            may_prove.set()

    def prove_bound() -> Floats | None:
        if not len(design_choices(program)):
            return None
        if has_few_sizes(program):
            design_search.suggest(lower_bounds.by_cuts(design_search.first_guess()))
        may_prove.wait()
        site_choices = None
        has_benders_bound = incumbent.best.bound > -math.inf and has_few_sizes(program)
        if _has_many_sites(program) and not has_benders_bound:
            site_choices = lower_bounds.by_sites(tight=False)
        if incumbent.best.bound == -math.inf and not is_huge:
            lower_bounds.by_relaxation()
        return site_choices

    _, site_choices = router.map(lambda job: job(), [find_design, prove_bound])
    if lower_bounds.is_infeasible:
        return
    if site_choices is not None and design_search.best_choices is not None:
        design_search.suggest(with_site_choices(program, design_search.best_choices, site_choices))
    design_search.finish()
    if len(design_choices(program)) and incumbent.best.gap > WIDE_GAP and len(program.cost) <= QUICK_COLUMNS:
        lower_bounds.by_relaxation()


def _has_many_sites(program: Program) -> bool:
    return len(np.unique(layout_of(program).site[design_choices(program)])) > 1


def _solve_from(incumbent: Incumbent, program: Program, router: Router, criteria: StopCriteria) -> Solution:
    """Give the whole program to the general solver, with the design and the bound that are known."""
    known = incumbent.best
    design = None if known.values is None else known
    listen = incumbent.listener(program)
    try:
        solution = solve_exactly(program, router, replace(criteria, known_bound=known.bound), design, listen)
    except (SolveError, NoBoundError, MemoryError):
        if incumbent.best.values is None or incumbent.best.bound == -math.inf:
            raise
        return incumbent.outcome(criteria)  # the result warns of its gap
    listen(solution)
    if solution.status is Status.UNBOUNDED or incumbent.best.values is None:
        return solution
    return incumbent.outcome(criteria)
