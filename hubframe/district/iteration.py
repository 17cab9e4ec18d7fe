"""Solving again and again, until the components' assumptions fit the answer."""

from __future__ import annotations

from time import perf_counter
from typing import Protocol

from hubframe.core.errors import InfeasibleError, SolveError
from hubframe.result.result import Result
from hubframe.solving.program import StopCriteria

MAX_ROUNDS = 24
MAX_ROUGH_ROUNDS = 12


class Model(Protocol):
    """What the rounds need of a problem."""

    def solve(self, criteria: StopCriteria, *, rough: bool, explain: bool) -> Result:
        """Solve once. A `rough` answer may have fractions of units."""

    def nearest(self, criteria: StopCriteria) -> Result | None:
        """Return the answer in which limits give way at a high price."""

    def unconverged(self, result: Result | None) -> list[str]:
        """Return the places of the components whose assumptions the result proves wrong."""

    def rebuild(self) -> None:
        """Write the model again, with the changes that the last objections asked for."""


def iterate_assumptions(
    model: Model, criteria: StopCriteria, *, rough: bool, most: int = MAX_ROUNDS
) -> tuple[Result, list[str], int]:
    """Return the last whole answer, the places that still object to it, and the number of rounds.

    Whole units take several solves each time, so with `rough` the first rounds do without them.
    """
    started, latest = perf_counter(), None
    for rounds in range(1, most + 1):
        final = rounds == most
        rough &= not final and rounds <= MAX_ROUGH_ROUNDS and criteria.seconds_left > 2 * (perf_counter() - started)
        try:
            result = model.solve(criteria, rough=rough, explain=final and latest is None)
        except InfeasibleError:
            if final and latest is None:
                raise
            # A wrong assumption may be all that is in the way.
            if not final and criteria.seconds_left and model.unconverged(model.nearest(criteria)):
                model.rebuild()
                continue
            if latest is not None and (final or not criteria.seconds_left):
                break
            # This raises the reason, unless it finds an answer after all.
            result = model.solve(criteria.with_grace(5), rough=False, explain=True)
            return result, model.unconverged(result), rounds
        except SolveError:
            if criteria.seconds_left or latest is None:
                raise
            break
        places = model.unconverged(result)
        if not rough:
            latest = result, places
            if not places or final or not criteria.seconds_left:
                break
        elif not criteria.seconds_left:
            criteria = criteria.with_grace(5)
        rough &= bool(places)
        if places:
            model.rebuild()
    assert latest is not None
    return *latest, rounds
