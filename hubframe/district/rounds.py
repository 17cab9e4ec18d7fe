"""Solving again and again, until the components' assumptions fit the answer."""

from __future__ import annotations

from time import perf_counter
from typing import Protocol

from hubframe.core.errors import InfeasibleError, SolveError
from hubframe.result.result import Result
from hubframe.solving.program import Goal

MOST_ROUNDS = 24
MOST_ROUGH_ROUNDS = 12


class Model(Protocol):
    """What the rounds need of a problem."""

    def solve(self, goal: Goal, *, rough: bool, explain: bool) -> Result:
        """Solve once. A `rough` answer may have fractions of units."""

    def nearest(self, goal: Goal) -> Result | None:
        """Return the answer in which limits give way at a high price."""

    def objections(self, result: Result | None) -> list[str]:
        """Return the places of the components whose assumptions the result proves wrong."""

    def rebuild(self) -> None:
        """Write the model again, with the changes that the last objections asked for."""


def settle(model: Model, goal: Goal, *, rough: bool, most: int = MOST_ROUNDS) -> tuple[Result, list[str], int]:
    """Return the last whole answer, the places that still object to it, and the number of rounds.

    Whole units take several solves each time, so with `rough` the first rounds do without them.
    """
    started, latest = perf_counter(), None
    for rounds in range(1, most + 1):
        final = rounds == most
        rough &= not final and rounds <= MOST_ROUGH_ROUNDS and goal.seconds_left > 2 * (perf_counter() - started)
        try:
            result = model.solve(goal, rough=rough, explain=final and latest is None)
        except InfeasibleError:
            if final and latest is None:
                raise
            # A wrong assumption may be all that is in the way.
            if not final and goal.seconds_left and model.objections(model.nearest(goal)):
                model.rebuild()
                continue
            if latest is not None and (final or not goal.seconds_left):
                break
            # This raises the reason, unless it finds an answer after all.
            result = model.solve(goal.with_grace(5), rough=False, explain=True)
            return result, model.objections(result), rounds
        except SolveError:
            if goal.seconds_left or latest is None:
                raise
            break
        places = model.objections(result)
        if not rough:
            latest = result, places
            if not places or final or not goal.seconds_left:
                break
        elif not goal.seconds_left:
            goal = goal.with_grace(5)
        rough &= bool(places)
        if places:
            model.rebuild()
    assert latest is not None
    return *latest, rounds
