"""The choices that are worth sizing on the full axis, from a small model that is refined where it misleads."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hubframe.core.errors import HubframeError
from hubframe.solving.backends.highs import Highs
from hubframe.solving.backends.linear import estimate_linear
from hubframe.solving.methods.benders import has_few_sizes
from hubframe.solving.methods.indicators import GRACE_SECONDS, solve_exactly, without_choices
from hubframe.solving.methods.search import Candidate, Start, polish_choices, search_choices
from hubframe.solving.methods.sizing import Sizing, parts_of_built
from hubframe.solving.methods.small_model import SEASONS, SmallModel
from hubframe.solving.methods.structure import (
    design_choices,
    layout_of,
    live_rows,
    long_rows,
    on_off_choices,
    row_steps,
    size_columns,
    with_priced_caps,
)
from hubframe.solving.program import Callback, Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.slacks import Slack, with_slacks

SEARCH_TIME_SHARE = 0.3  # of a time limit. The rest is for the full axis
MAX_CANDIDATES = 3
POLISH_FINENESS = 3
POLISH_GAIN = 1e-3  # less is not worth sizing again
NEAR = 0.02  # how much dearer than the best a candidate may be on the small model
MISS = 1e-4
HARD_DAYS = 4  # added in each refinement
TIGHTENING = 0.02  # of a cap that the full axis has missed, at least
ON_OFF_FINENESS = 0.15
ON_OFF_GAP = 5e-3
ON_OFF_SECONDS = 15.0


class Proposer:
    """Searches a small model of `relaxed`, which is `program` without on/off."""

    def __init__(self, program: Program, relaxed: Program, router: Router, criteria: StopCriteria) -> None:
        self._program, self._relaxed = program, relaxed
        self._full_relaxed = relaxed
        self._router, self._criteria = router, criteria
        self._fineness, self._seasons = 1.0, 1
        self._hard_steps: list[int] = []
        self._found: list[Candidate] | None = None
        self._first_guess: Floats | None = None
        self._lock = threading.Lock()

    def first_guess(self) -> Floats | None:
        """Return the best design on the small model, spread over the full axis."""
        self.candidates()
        return self._first_guess

    def candidates(self) -> list[Candidate]:
        """Return the best design for each of the best few networks."""
        with self._lock:
            if self._found is None:
                self._found = self._searched()
            return self._found

    def refine(self, failed: Program | None) -> None:
        """Make the next small model finer. It learns from `failed`, a design that is infeasible on the full axis."""
        if failed is not None:
            misses = self._misses(failed)
            self._note_days(failed, misses)
            self._tighten_caps(misses)
        self._fineness += 0.5
        self._seasons = SEASONS
        self._found = None

    def _searched(self) -> list[Candidate]:
        columns = design_choices(self._relaxed)
        if not len(columns):
            return [Candidate(np.empty(0), 0.0, np.empty(0))]
        small = SmallModel.of(
            self._relaxed, fineness=self._fineness, seasons=self._seasons, hard_steps=self._hard_steps
        )
        relaxed = self._router.run(estimate_linear, without_choices(small.program), criteria=self._criteria)
        if relaxed is None or relaxed.duals is None:
            return []
        is_link = layout_of(self._relaxed).link[columns] >= 0
        starts: list[Start] = ["all links", "no links"] if is_link.any() else ["all links"]
        criteria = self._criteria.with_time_share(SEARCH_TIME_SHARE)
        histories = self._router.map(
            lambda start: self._router.run(search_choices, small.program, relaxed, start, criteria=criteria), starts
        )
        found = sorted((each for history in histories for each in history or []), key=lambda each: each.estimate)
        if not found:
            return []
        if has_few_sizes(self._relaxed):
            self._first_guess = small.full_values(found[0].values)
        by_network: dict[bytes, Candidate] = {}
        for candidate in found:
            if candidate.estimate <= found[0].estimate + NEAR * abs(found[0].estimate):
                by_network.setdefault(candidate.choices[is_link].tobytes(), candidate)
        # The small model's errors cancel less between networks that differ much.
        best, *others = by_network.values()
        others.sort(key=lambda each: each.estimate - NEAR * abs(best.estimate) * _difference(each, best, is_link))
        return [best, *others][:MAX_CANDIDATES]

    def polished(self, choices: Floats, cap_prices: Floats) -> Floats:
        """Return the choices after single moves on a finer model, in which each cap has its price on the full axis."""
        program = self._full_relaxed
        caps = np.flatnonzero(long_rows(program))
        priced = with_priced_caps(program, caps, cap_prices)
        small = SmallModel.of(priced, fineness=POLISH_FINENESS, seasons=self._seasons, hard_steps=self._hard_steps)
        criteria = self._criteria.with_time_share(SEARCH_TIME_SHARE)
        history = self._router.run(polish_choices, small.program, choices, criteria=criteria)
        if not history or StopCriteria(POLISH_GAIN).met(history[-1].estimate, history[0].estimate):
            return choices
        return history[0].choices

    def note_hard_step(self, step: int) -> None:
        """Keep this step's day as it is, in later small models."""
        self._hard_steps.append(step)

    def note_hard_days(self, failed: Program) -> bool:
        """Keep as they are the days on which a design cannot meet its balances. Return whether there are any."""
        return self._note_days(failed, self._misses(failed))

    def _misses(self, failed: Program) -> Floats:
        """Return by how much each balance and cap has to be exceeded, or undershot if negative."""
        is_cap = long_rows(failed)
        rows = np.flatnonzero(live_rows(failed) & (failed.priced | is_cap))
        # A cap gives way first: leaving demand unmet would meet it too.
        price = np.where(is_cap[rows], 1e-3, 1.0)
        loose = with_slacks(failed, [Slack(rows, 1, price), Slack(rows, -1, price)])
        values = Sizing(self._estimate, self._router.map)(loose).values
        misses = np.zeros(len(is_cap))
        if values is not None:
            short, over = np.split(values[len(failed.cost) :], 2)
            misses[rows] = np.where(np.abs(over - short) > MISS, over - short, 0)
        return misses

    def _note_days(self, failed: Program, misses: Floats) -> bool:
        day, rows = layout_of(failed).day, np.flatnonzero(failed.priced & (misses != 0))
        if day is not None:
            by_day = np.bincount(day[row_steps(failed)[1][rows]], np.abs(misses[rows]), day.max() + 1)
            worst = np.argsort(-by_day)[: min(HARD_DAYS, np.count_nonzero(by_day))]
            self._hard_steps += np.searchsorted(day, worst).tolist()
        return bool(len(rows))

    def _tighten_caps(self, misses: Floats) -> None:
        program = self._relaxed
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        for limits, sign in ((row_lower, -1), (row_upper, 1)):
            caps = np.flatnonzero(~program.priced & (sign * misses > 0) & (program.row_lower < program.row_upper))
            margin = np.maximum(2 * np.abs(misses[caps]), TIGHTENING * np.abs(limits[caps]))
            limits[caps] -= sign * margin * self._fineness**2
        self._relaxed = replace(program, row_lower=row_lower, row_upper=row_upper)

    def _estimate(self, program: Program) -> Solution:
        return self._router.run(estimate_linear, program, criteria=self._criteria) or Solution(Status.STOPPED)

    def with_on_off(self, choices: Floats) -> Iterator[Program]:
        """Yield `relaxed`, held at the design that a small model with whole on/off decisions prefers to `choices`.

        Such plant is often better smaller, or with a larger store. Links and other buildings keep their choices.
        """
        program, layout = self._program, layout_of(self._program)
        columns = design_choices(program)
        held = (layout.link[columns] >= 0) | ~np.isin(layout.site[columns], layout.site[on_off_choices(program)])
        sizes = size_columns(program)
        if not len(sizes):
            return
        small = SmallModel.of(program, fineness=ON_OFF_FINENESS, hard_steps=self._hard_steps)
        criteria = self._criteria.with_time_share(SEARCH_TIME_SHARE)
        found = self._router.run(
            _solve_whole, small.program.fixing(small.column_of[columns[held]], choices[held]), criteria=criteria
        )
        if found is None:
            return
        values = found[small.column_of[np.append(columns, sizes)]]
        design = self._full_relaxed.fixing(columns, values[: len(columns)].round())
        small_sizes = values[len(columns) :].clip(design.lower[sizes], design.upper[sizes])
        lower, upper = design.lower.copy(), design.upper.copy()
        lower[sizes] = np.where(small_sizes > design.lower[sizes] + 1e-6, small_sizes, design.lower[sizes])
        in_time = np.flatnonzero((program.switch >= 0) & (layout.step[program.switch] >= 0))
        switched = np.isin(sizes, program.matrix[in_time].indices)
        upper[sizes[switched]] = lower[sizes[switched]]
        yield replace(design, lower=lower, upper=upper)
        # The small model may have missed a peak that only larger plant can meet.
        yield replace(design, lower=lower)


def _solve_whole(program: Program, criteria: StopCriteria, callback: Callback) -> Floats | None:
    """Solve the parts that are left of a small model once most choices are held."""
    criteria = StopCriteria(ON_OFF_GAP, min(criteria.deadline, time.time() + ON_OFF_SECONDS), prices=False)
    parts = parts_of_built(program)
    if parts is None:
        return None
    by_part = []
    for number in range(len(parts)):
        part = parts.part(number)
        if not part.has_choices:
            found = estimate_linear(part, criteria.with_grace(GRACE_SECONDS))
        else:
            waiting = sum(bool(program.integer[columns].any()) for _, columns in parts.places[number:])
            share = criteria.with_time_share(1 / waiting)
            try:
                found = solve_exactly(part, Highs(), share)
            except HubframeError:
                return None
        if found.values is None:
            return None
        by_part.append(found.values)
    return parts.values(by_part)


def _difference(first: Candidate, second: Candidate, is_link: np.ndarray) -> float:
    """Return the share of the links on which two candidates differ."""
    return float((first.choices != second.choices)[is_link].mean())
