"""Fixed-point iteration: solving again and again, until the components' assumptions fit the answer."""

from __future__ import annotations

from time import perf_counter
from typing import Protocol

from hubframe.core.errors import InfeasibleError, SolveError
from hubframe.result.result import Result
from hubframe.solving.program import StopCriteria

MAX_ITERATIONS = 24
MAX_ROUGH_ITERATIONS = 12
GRACE_SECONDS = 5


class IteratedModel(Protocol):
    """What the iteration needs of a model."""

    def solve(self, criteria: StopCriteria, *, rough: bool, explain: bool) -> Result:
        """Solve once. A `rough` answer may have fractions of units."""

    def nearest(self, criteria: StopCriteria) -> Result | None:
        """Return the answer in which limits can be exceeded at a high price."""

    def unconverged(self, result: Result | None) -> list[str]:
        """Return the places of the components whose assumptions the result contradicts."""

    def rebuild(self) -> None:
        """Write the model again, with the changes that the last call of `unconverged` found."""


def iterate_assumptions(
    model: IteratedModel, criteria: StopCriteria, *, rough: bool, max_iterations: int = MAX_ITERATIONS
) -> tuple[Result, list[str], int]:
    """Return the last answer in whole units, the places that have not converged, and the number of iterations.

    Whole units take several solves each time, so with `rough` the first iterations do without them.
    """
    started = perf_counter()
    latest: tuple[Result, list[str]] | None = None
    for iteration in range(1, max_iterations + 1):
        is_last = iteration == max_iterations
        has_spare_time = criteria.seconds_left > 2 * (perf_counter() - started)
        rough = rough and has_spare_time and iteration <= MAX_ROUGH_ITERATIONS and not is_last
        try:
            result = model.solve(criteria, rough=rough, explain=is_last and latest is None)
        except InfeasibleError:
            if is_last and latest is None:
                raise
            may_continue = not is_last and criteria.seconds_left > 0
            # A wrong assumption may be the only cause.
            if may_continue and model.unconverged(model.nearest(criteria)):
                model.rebuild()
                continue
            if latest is not None and (is_last or not criteria.seconds_left):
                break
            # This raises the reason, unless it finds an answer after all.
            result = model.solve(criteria.with_grace(GRACE_SECONDS), rough=False, explain=True)
            return result, model.unconverged(result), iteration
        except SolveError:
            if criteria.seconds_left or latest is None:
                raise
            break
        unconverged = model.unconverged(result)
        if not rough:
            latest = (result, unconverged)
            if not unconverged or is_last or not criteria.seconds_left:
                break
        elif not criteria.seconds_left:
            criteria = criteria.with_grace(GRACE_SECONDS)
        if unconverged:
            model.rebuild()
        else:
            rough = False
    assert latest is not None
    return *latest, iteration
