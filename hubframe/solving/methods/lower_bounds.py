"""Valid lower bounds for a large program."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hubframe.solving.backends.linear import estimate_linear, solve_linear
from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.benders import cut_on_sizes, has_few_sizes
from hubframe.solving.methods.lagrange import PricedSites
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.methods.small_model import SmallModel
from hubframe.solving.methods.structure import design_choices
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router

# At slightly too high prices, a building can earn without limit. Lower ones are safer, but give a weaker bound.
PRICE_SHARES = (0.97, 0.85, 0.6, 0.0)
TIGHT_PRICE_SHARES = (0.9995, 0.99)
SITE_GAP = 0.02
TIGHT_SITE_GAP = 1e-3
MAX_CUTS = 150
SITE_CUTS = 200  # for all buildings together, unless a tight bound is needed
MIN_SITE_CUTS = 10
# Simplex iterations for each step of the axis:
ITERATIONS_PER_STEP = 60
SITE_ITERATIONS_PER_STEP = 30


class LowerBounds:
    """Proves bounds for a program without on/off, and gives them to the incumbent of the original program."""

    def __init__(self, program: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent) -> None:
        self.program = program
        self._router = router
        self._criteria = criteria
        self._incumbent = incumbent
        self._relaxed: Solution | None = None

    @property
    def is_infeasible(self) -> bool:
        """Whether the relaxation has proved that there is no design. A checked design overrules it."""
        has_design = self._incumbent.best.values is not None
        return self._relaxed is not None and self._relaxed.status is Status.INFEASIBLE and not has_design

    @property
    def is_unbounded(self) -> bool:
        """Whether the relaxation's cost is unbounded. The program then probably is too."""
        return self._relaxed is not None and self._relaxed.status is Status.UNBOUNDED

    def by_relaxation(self) -> None:
        """Solve the whole program without its fixed costs."""
        if self._relaxed is None and self._criteria.seconds_left:
            self._relaxed = self._router(without_choices(self.program), self._criteria)
            self._incumbent.raise_bound(self._relaxed.bound)

    def by_cuts(self, start: Floats | None) -> Floats | None:
        """Prove a bound by Benders cuts, and return the choices of the best design that was tried."""
        if start is None:
            return None
        criteria = replace(self._criteria, gap=self._criteria.gap / 2)
        solution = self._router.run(
            cut_on_sizes,
            self.program,
            start,
            MAX_CUTS,
            ITERATIONS_PER_STEP,
            criteria=criteria,
            listen=lambda update: self._incumbent.raise_bound(update.bound),
        )
        if solution is None or solution.values is None:
            return None
        return solution.values[design_choices(self.program)].round()

    def by_sites(self, *, tight: bool) -> Floats | None:
        """Prove a bound building by building, and return the choices that the buildings made, or NaN.

        The prices are those of a small model or, if `tight`, those of the relaxation.
        """
        relaxed = self._relaxed if tight else self._relaxed_on_small_model()
        if relaxed is None or relaxed.values is None or relaxed.duals is None:
            return None
        sites = PricedSites(self.program, relaxed.duals)
        start = relaxed.values
        del relaxed
        shares = TIGHT_PRICE_SHARES if tight else PRICE_SHARES
        for share in shares:
            choices = self._solve_sites(sites, share, start, tight)
            if choices is not None:
                return choices
        return None

    def _relaxed_on_small_model(self) -> Solution | None:
        # With foresight, no store can earn from the difference between the prices of two days.
        small = SmallModel.of(self.program, foresight=True)
        relaxed = self._router.run(estimate_linear, without_choices(small.program), criteria=self._criteria)
        if relaxed is None or relaxed.values is None or relaxed.duals is None:
            return None
        return replace(relaxed, values=small.full_values(relaxed.values), duals=small.full_duals(relaxed.duals))

    def _solve_sites(self, sites: PricedSites, share: float, start: Floats, tight: bool) -> Floats | None:
        """Return the choices of the buildings' own designs, or None if a building has no bound."""
        choice_columns = design_choices(self.program)
        choices = np.full(len(choice_columns), np.nan)
        failed = threading.Event()
        criteria = replace(self._criteria, gap=TIGHT_SITE_GAP if tight else SITE_GAP)

        iterations_per_step = ITERATIONS_PER_STEP if tight else SITE_ITERATIONS_PER_STEP
        max_cuts = MAX_CUTS if tight else max(SITE_CUTS // len(sites.sites), MIN_SITE_CUTS)

        def solve_site(site: int) -> float:
            if failed.is_set():
                return -math.inf
            program, columns = sites.program(site, share)
            solution = self._router.run(
                _bound_of_site, program, start[columns], max_cuts, iterations_per_step, criteria=criteria
            )
            if solution is None or solution.bound == -math.inf:
                failed.set()
                return -math.inf
            if solution.values is not None and criteria.met(solution.cost, solution.bound):
                site_choices = design_choices(program)
                choices[np.searchsorted(choice_columns, columns[site_choices])] = solution.values[site_choices].round()
            return solution.bound

        bounds = self._router.map(solve_site, sites.sites)
        if failed.is_set():
            return None
        self._incumbent.raise_bound(self.program.offset + share * sites.offset + math.fsum(bounds))
        return choices


def _bound_of_site(
    program: Program,
    start: Floats,
    max_cuts: int,
    iterations_per_step: float,
    criteria: StopCriteria,
    callback: Callable[[object], None],
) -> Solution:
    """Bound one building by Benders cuts or, if they do not suit it, by its LP relaxation."""
    solution = Solution(Status.STOPPED)
    if program.has_choices and has_few_sizes(program):
        solution = cut_on_sizes(program, start, max_cuts, iterations_per_step, criteria, lambda update: None)
        if solution.status is Status.UNBOUNDED or (solution.status is Status.SOLVED and solution.bound > -math.inf):
            return solution
    relaxed = solve_linear(without_choices(program), criteria)
    return replace(solution, bound=max(solution.bound, relaxed.bound))
