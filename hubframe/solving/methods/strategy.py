"""The one place that picks a method for a part of a program.

| The part                                          | The method                                            |
| ------------------------------------------------- | ----------------------------------------------------- |
| Small, linear, or with a few whole units          | `solve_exactly`: HiGHS, or PIQP and rounding if large |
| Large, with fixed costs, optional links or on/off | `Designer` finds a design, while a bound is proved:   |
| - with few sizes                                  | by Benders cuts, which also find the optimum          |
| - with many, in several buildings                 | building by building, at prices from a small model    |
| - otherwise                                       | by the linear relaxation                              |
| The same, while its gap is too wide               | Closer prices, and then `solve_exactly`               |
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from hubframe.core.errors import SolveError
from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.benders import has_few_sizes
from hubframe.solving.methods.choices import with_wishes
from hubframe.solving.methods.designer import Designer
from hubframe.solving.methods.indicators import NoBoundError, solve_exactly
from hubframe.solving.methods.lower_bounds import Prover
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
    has_units_alone = (program.switch < 0).all() and not len(on_off_choices(program))
    return not has_units_alone and len(program.layout.start_hours) > FEW_STEPS


def solve_by_best_method(program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent) -> Solution:
    """Solve a scaled program. `incumbent` holds what is known of it, and takes all that is found."""
    if not needs_search(program, router):
        return solve_exactly(program, router, criteria, callback=incumbent.listener(program))
    prover = Prover(without_on_off(program), router, criteria, incumbent)
    if not incumbent.searched:
        incumbent.searched = True
        router.searches.add(incumbent)
        try:
            _search(program, router, criteria, incumbent, prover)
        finally:
            router.searches.discard(incumbent)

    def is_done() -> bool:
        good_enough = not criteria.prove and incumbent.best.values is not None and not prover.is_unbounded
        return good_enough or incumbent.meets(criteria) or not criteria.seconds_left

    if not is_done() and len(program.cost) <= HUGE_COLUMNS:  # else the relaxation would take hours
        prover.by_relaxation()
        if not is_done() and _has_many_sites(program):
            prover.by_sites(closely=True)
    if prover.is_infeasible:
        return Solution(Status.INFEASIBLE)
    return incumbent.outcome(criteria) if is_done() else _solve_from(incumbent, program, router, criteria)


def _search(program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent, prover: Prover) -> None:
    """Find a design and prove a bound, side by side. The design that comes with the bound is tried too."""
    designer = Designer(program, prover.program, router, criteria, incumbent)
    # Where time or memory is short, the design comes first.
    is_huge = len(program.cost) > HUGE_COLUMNS
    may_prove = threading.Event()
    if math.isinf(criteria.deadline) and not is_huge:
        may_prove.set()

    def design() -> None:
        try:
            designer.run(on_design=lambda: None if is_huge else may_prove.set())
        finally:
            may_prove.set()

    def bound() -> Floats | None:
        if not len(design_choices(program)):
            return None
        if has_few_sizes(program):
            designer.suggest(prover.by_cuts(designer.first_guess()))
        may_prove.wait()
        wishes = None
        if _has_many_sites(program) and not (incumbent.best.bound > -math.inf and has_few_sizes(program)):
            wishes = prover.by_sites(closely=False)
        if incumbent.best.bound == -math.inf and not is_huge:
            prover.by_relaxation()
        return wishes

    _, wishes = router.map(lambda job: job(), [design, bound])
    if prover.is_infeasible:
        return
    if wishes is not None and designer.best_choices is not None:
        designer.suggest(with_wishes(program, designer.best_choices, wishes))
    designer.finish()
    if len(design_choices(program)) and incumbent.best.gap > WIDE_GAP and len(program.cost) <= QUICK_COLUMNS:
        prover.by_relaxation()


def _has_many_sites(program: Program) -> bool:
    return len(np.unique(layout_of(program).site[design_choices(program)])) > 1


def _solve_from(incumbent: Incumbent, program: Program, router: Router, criteria: StopCriteria) -> Solution:
    """Hand the whole program to the general solver, with the design and the bound that are known."""
    known = incumbent.best
    design = None if known.values is None else known
    listen = incumbent.listener(program)
    try:
        found = solve_exactly(program, router, replace(criteria, known_bound=known.bound), design, listen)
    except (SolveError, NoBoundError, MemoryError):
        if incumbent.best.values is None or incumbent.best.bound == -math.inf:
            raise
        return incumbent.outcome(criteria)  # the result warns of its gap
    listen(found)
    if found.status is Status.UNBOUNDED or incumbent.best.values is None:
        return found
    return incumbent.outcome(criteria)
