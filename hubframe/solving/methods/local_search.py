"""A local search for what to build, on a small model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from hubframe.solving.methods.choices import rounded_up
from hubframe.solving.methods.network_moves import NetworkMoves
from hubframe.solving.methods.search_state import Candidate, Change, SearchState
from hubframe.solving.program import Floats, Program, Solution, StopCriteria

Start = Literal["no links", "all links"]

MAX_PASSES = 8
# Limits on the work, which is counted in the columns that were solved:
SINGLE_MOVE_WORK = 300_000
POLISH_WORK = 450_000


def search_choices(
    program: Program,
    relaxed: Solution,
    start: Start,
    criteria: StopCriteria,
    callback: Callable[[object], None] | None = None,
) -> list[Candidate]:
    """Return the designs that a search from `start` went through, best first.

    `relaxed` is the solution with every option available and no fixed cost.
    """
    state = SearchState(program, criteria)
    _LocalSearch(state).run(relaxed, start)
    return state.history[::-1]


def polish_choices(
    program: Program, choices: Floats, criteria: StopCriteria, callback: Callable[[object], None] | None = None
) -> list[Candidate]:
    """Return the designs that single moves from `choices` went through, best first. The links stay as they are."""
    state = SearchState(program, criteria)
    if state.try_choices(choices):
        _LocalSearch(state).polish()
    return state.history[::-1]


class _LocalSearch:
    """Buildings propose moves at marginal prices, and the whole model decides on them."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._network_moves = NetworkMoves(state)
        self._single_move_work = 0

    def polish(self) -> None:
        """Try each building's proposal on its own, and then try to remove each option in turn."""
        state = self._state
        lower = np.where(state.is_link, state.choices, state.lower)
        upper = np.where(state.is_link, state.choices, state.upper)
        for change in self._proposals(lower, upper):
            if state.work < POLISH_WORK / 2:
                state.try_changes([change])
        is_uncertain = np.isin(state.site_of, list(state.uncertain_sites))
        uncertain_plant = np.flatnonzero(state.is_option & ~state.is_link & is_uncertain)
        for position in sorted(uncertain_plant[state.choices[uncertain_plant] > 0], key=self._size_cost_ratio):
            if state.work < POLISH_WORK:
                state.try_changes([(np.array([position]), np.zeros(1))])

    def _size_cost_ratio(self, position: int) -> float:
        """Return what an option's size costs, as a multiple of its fixed cost. Where that is low, it may not pay."""
        state = self._state
        column = state.columns[position]
        sizes = state.program.matrix[np.flatnonzero(state.program.indicator == column)].indices
        return float(state.program.cost[sizes] @ state.values[sizes] / max(state.program.cost[column], 1e-9))

    def run(self, relaxed: Solution, start: Start) -> None:
        state = self._state
        assert relaxed.values is not None
        assert relaxed.duals is not None
        state.values = relaxed.values
        state.duals = relaxed.duals
        state.choices = rounded_up(state.program, relaxed.values)
        link_choices = state.lower if start == "no links" else state.upper
        state.choices = np.where(state.is_link, link_choices, state.choices)
        if start == "no links":
            state.values = np.where(np.isin(state.layout.link, state.link_of[state.is_link]), 0, state.values)
        self._move_sites(fix_links=True)
        if not state.history and start == "all links":
            state.try_choices(np.where(state.is_option, state.upper, state.choices))
        if state.history:
            self._improve()

    def _improve(self) -> None:
        state = self._state
        for _ in range(MAX_PASSES):
            if (state.choices[state.is_link] > 0).any():
                self._move_sites(fix_links=False)
            # Single moves come first, so that a network is at its best before it is given up.
            if not (self._try_single_moves() or self._network_moves.cut_off_branches()):
                break
            self._move_sites(fix_links=True)

    def _move_sites(self, *, fix_links: bool) -> None:
        """Let each building choose again, for as long as that lowers the whole cost."""
        state = self._state
        for _ in range(MAX_PASSES):
            is_fixed = state.is_link & fix_links
            lower = np.where(is_fixed, state.choices, state.lower)
            upper = np.where(is_fixed, state.choices, state.upper)
            if state.work_limit_reached or not state.try_in_batches(self._proposals(lower, upper)):
                break

    def _proposals(self, lower: Floats, upper: Floats) -> list[Change]:
        """Return each building's change, the most promising first."""
        state = self._state
        gains: list[tuple[float, Change]] = []
        state.uncertain_sites = set()
        for site in np.unique(state.layout.site[state.layout.site >= 0]):
            model, positions = state.site_model(int(site))
            if not len(positions) or not state.criteria.seconds_left:
                continue
            if model.supplies_neighbour(state.values):
                state.uncertain_sites.add(int(site))
            current_cost = model.current_cost(state.values, state.duals)
            cutoff = current_cost if state.history else math.inf
            best = model.best_design(state.values, state.duals, lower[positions], upper[positions], cutoff)
            if best.values is not None:
                changed = best.values != state.choices[positions]
                if changed.any():
                    state.uncertain_sites.add(int(site))
                    gains.append((current_cost - best.cost, (positions[changed], best.values[changed])))
        return [change for _, change in sorted(gains, key=lambda entry: -entry[0])]

    def _try_single_moves(self) -> bool:
        """Drop, add or swap one option at a time in the whole model, which finds gains that prices do not show."""
        state = self._state
        improved = False
        for positions in self._single_moves():
            if self._single_move_work > SINGLE_MOVE_WORK or state.work_limit_reached:
                break
            choices = state.choices.copy()
            work_before = state.work
            choices[positions] = 1 - choices[positions]
            # The other choices, such as numbers of units, adapt to the options.
            improved |= state.try_choices(choices, free=~state.is_option)
            self._single_move_work += state.work - work_before + len(state.program.cost) // 5
        return improved

    def _single_moves(self) -> Iterator[list[int]]:
        """Yield the positions to flip, the most expensive options first."""
        state = self._state
        is_uncertain = np.isin(state.site_of, [-1, *state.uncertain_sites])
        options = np.flatnonzero(state.is_option & (is_uncertain | state.is_link))
        options = options[np.argsort(-state.program.cost[state.columns[options]], kind="stable")].tolist()
        for position in options:
            yield [position]
        for dropped, added in itertools.permutations(options, 2):
            related = state.site_of[dropped] == state.site_of[added] or state.is_link[[dropped, added]].all()
            if related and state.choices[dropped] > state.choices[added]:
                yield [dropped, added]
        yield from self._network_moves.relocations()
