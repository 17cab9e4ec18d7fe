"""The choices that are worth sizing on the full axis, from a small model that is refined where it is wrong."""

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
from hubframe.solving.methods.indicators import solve_exactly
from hubframe.solving.methods.local_search import Start, polish_choices, search_choices
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.methods.search_state import Candidate
from hubframe.solving.methods.sizing import Sizing, parts_of_built
from hubframe.solving.methods.small_model import SEASONS, SmallModel
from hubframe.solving.methods.structure import (
    cap_rows,
    design_choices,
    layout_of,
    limiting_rows,
    on_off_choices,
    row_steps,
    size_columns,
    with_priced_caps,
)
from hubframe.solving.program import GRACE_SECONDS, Callback, Flags, Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.slacks import Slack, with_slacks

SEARCH_TIME_SHARE = 0.3  # of a time limit. The rest is for the full axis
MAX_CANDIDATES = 3
POLISH_FINENESS = 3
POLISH_GAIN = 1e-3  # a smaller gain is not worth sizing again
MAX_EXTRA_COST = 0.02  # the share by which a candidate may cost more than the best, on the small model
VIOLATION_TOLERANCE = 1e-4
HARD_DAYS = 4  # added in each refinement
MIN_TIGHTENING = 0.02  # the minimum share by which a cap is tightened once the full axis has violated it
CAP_SLACK_PRICE = 1e-3  # relative to that of a balance
FINENESS_STEP = 0.5
SIZE_TOLERANCE = 1e-6
ON_OFF_FINENESS = 0.15
ON_OFF_GAP = 5e-3
ON_OFF_SECONDS = 15.0


class CandidateSearch:
    """Searches a small model of `relaxed`, which is `program` without on/off."""

    def __init__(self, program: Program, relaxed: Program, router: Router, criteria: StopCriteria) -> None:
        self._program = program
        self._relaxed = relaxed
        self._full_relaxed = relaxed
        self._router = router
        self._criteria = criteria
        self._fineness = 1.0
        self._seasons = 1
        self._hard_steps: list[int] = []
        self._candidates: list[Candidate] | None = None
        self._first_guess: Floats | None = None
        self._lock = threading.Lock()

    def first_guess(self) -> Floats | None:
        """Return the best design on the small model, spread over the full axis."""
        self.candidates()
        return self._first_guess

    def candidates(self) -> list[Candidate]:
        """Return the best design for each of the best few networks."""
        with self._lock:
            if self._candidates is None:
                self._candidates = self._search()
            return self._candidates

    def refine(self, failed: Program | None) -> None:
        """Make the next small model finer. It learns from `failed`, a design that is infeasible on the full axis."""
        if failed is not None:
            violations = self._violations(failed)
            self._note_days(failed, violations)
            self._tighten_caps(violations)
        self._fineness += FINENESS_STEP
        self._seasons = SEASONS
        self._candidates = None

    def _search(self) -> list[Candidate]:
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
        candidates: list[Candidate] = []
        for history in histories:
            candidates += history or []
        candidates.sort(key=lambda candidate: candidate.estimate)
        if not candidates:
            return []
        if has_few_sizes(self._relaxed):
            self._first_guess = small.full_values(candidates[0].values)
        return _best_of_each_network(candidates, is_link)

    def polished(self, choices: Floats, cap_prices: Floats) -> Floats:
        """Return the choices after single moves on a finer model, in which each cap has its price on the full axis."""
        program = self._full_relaxed
        caps = np.flatnonzero(cap_rows(program))
        priced = with_priced_caps(program, caps, cap_prices)
        small = SmallModel.of(priced, fineness=POLISH_FINENESS, seasons=self._seasons, hard_steps=self._hard_steps)
        criteria = self._criteria.with_time_share(SEARCH_TIME_SHARE)
        history = self._router.run(polish_choices, small.program, choices, criteria=criteria)
        if not history or StopCriteria(POLISH_GAIN).met(history[-1].estimate, history[0].estimate):
            return choices
        return history[0].choices

    def note_hard_step(self, step: int) -> None:
        """Keep this step's day unmerged in later small models."""
        self._hard_steps.append(step)

    def note_hard_days(self, failed: Program) -> bool:
        """Keep unmerged the days on which a design violates its balances. Return whether there are any."""
        return self._note_days(failed, self._violations(failed))

    def _violations(self, failed: Program) -> Floats:
        """Return by how much each balance and cap has to be exceeded. A shortage is negative."""
        is_cap = cap_rows(failed)
        rows = np.flatnonzero(limiting_rows(failed) & (failed.priced | is_cap))
        # A cap is violated first, as unmet demand would also satisfy it.
        price = np.where(is_cap[rows], CAP_SLACK_PRICE, 1.0)
        with_slack = with_slacks(failed, [Slack(rows, 1, price), Slack(rows, -1, price)])
        values = Sizing(self._estimate, self._router.map)(with_slack).values
        violations = np.zeros(len(is_cap))
        if values is not None:
            shortage, surplus = np.split(values[len(failed.cost) :], 2)
            violations[rows] = np.where(np.abs(surplus - shortage) > VIOLATION_TOLERANCE, surplus - shortage, 0)
        return violations

    def _note_days(self, failed: Program, violations: Floats) -> bool:
        day = layout_of(failed).day
        rows = np.flatnonzero(failed.priced & (violations != 0))
        if day is not None:
            by_day = np.bincount(day[row_steps(failed)[1][rows]], np.abs(violations[rows]), day.max() + 1)
            worst = np.argsort(-by_day)[: min(HARD_DAYS, np.count_nonzero(by_day))]
            self._hard_steps += np.searchsorted(day, worst).tolist()
        return bool(len(rows))

    def _tighten_caps(self, violations: Floats) -> None:
        program = self._relaxed
        row_lower = program.row_lower.copy()
        row_upper = program.row_upper.copy()
        for limits, sign in ((row_lower, -1), (row_upper, 1)):
            caps = np.flatnonzero(~program.priced & (sign * violations > 0) & (program.row_lower < program.row_upper))
            margin = np.maximum(2 * np.abs(violations[caps]), MIN_TIGHTENING * np.abs(limits[caps]))
            limits[caps] -= sign * margin * self._fineness**2
        self._relaxed = replace(program, row_lower=row_lower, row_upper=row_upper)

    def _estimate(self, program: Program) -> Solution:
        return self._router.run(estimate_linear, program, criteria=self._criteria) or Solution(Status.STOPPED)

    def with_on_off(self, choices: Floats) -> Iterator[Program]:
        """Yield `relaxed`, fixed at the design that a small model with integer on/off prefers to `choices`.

        Such plant is often better smaller, or with a larger store. Links and other buildings keep their choices.
        """
        program = self._program
        layout = layout_of(self._program)
        columns = design_choices(program)
        is_fixed = (layout.link[columns] >= 0) | ~np.isin(layout.site[columns], layout.site[on_off_choices(program)])
        sizes = size_columns(program)
        if not len(sizes):
            return
        small = SmallModel.of(program, fineness=ON_OFF_FINENESS, hard_steps=self._hard_steps)
        criteria = self._criteria.with_time_share(SEARCH_TIME_SHARE)
        small_values = self._router.run(
            _solve_with_on_off,
            small.program.fixing(small.column_of[columns[is_fixed]], choices[is_fixed]),
            criteria=criteria,
        )
        if small_values is None:
            return
        values = small_values[small.column_of[np.append(columns, sizes)]]
        design = self._full_relaxed.fixing(columns, values[: len(columns)].round())
        small_sizes = values[len(columns) :].clip(design.lower[sizes], design.upper[sizes])
        lower = design.lower.copy()
        upper = design.upper.copy()
        lower[sizes] = np.where(small_sizes > design.lower[sizes] + SIZE_TOLERANCE, small_sizes, design.lower[sizes])
        on_off_rows = np.flatnonzero((program.indicator >= 0) & (layout.step[program.indicator] >= 0))
        has_on_off = np.isin(sizes, program.matrix[on_off_rows].indices)
        upper[sizes[has_on_off]] = lower[sizes[has_on_off]]
        yield replace(design, lower=lower, upper=upper)
        # The small model may have missed a peak that only larger plant can meet.
        yield replace(design, lower=lower)


def _solve_with_on_off(program: Program, criteria: StopCriteria, callback: Callback) -> Floats | None:
    """Solve the parts that are left of a small model once most choices are fixed."""
    criteria = StopCriteria(ON_OFF_GAP, min(criteria.deadline, time.time() + ON_OFF_SECONDS), prices=False)
    parts = parts_of_built(program)
    if parts is None:
        return None
    by_part = []
    for number in range(len(parts)):
        part = parts.part(number)
        if not part.has_choices:
            solution = estimate_linear(part, criteria.with_grace(GRACE_SECONDS))
        else:
            parts_left = sum(bool(program.integer[columns].any()) for _, columns in parts.places[number:])
            part_criteria = criteria.with_time_share(1 / parts_left)
            try:
                solution = solve_exactly(part, Highs(), part_criteria)
            except HubframeError:
                return None
        if solution.values is None:
            return None
        by_part.append(solution.values)
    return parts.values(by_part)


def _best_of_each_network(candidates: list[Candidate], is_link: Flags) -> list[Candidate]:
    """Return the best of these sorted candidates, and a few nearly as good that have other networks."""
    max_estimate = candidates[0].estimate + MAX_EXTRA_COST * abs(candidates[0].estimate)
    by_network: dict[bytes, Candidate] = {}
    for candidate in candidates:
        if candidate.estimate <= max_estimate:
            by_network.setdefault(candidate.choices[is_link].tobytes(), candidate)
    best, *others = by_network.values()
    # The small model's errors cancel less between networks that differ much, so those are preferred.
    others.sort(
        key=lambda other: other.estimate - MAX_EXTRA_COST * abs(best.estimate) * _link_difference(other, best, is_link)
    )
    return [best, *others][:MAX_CANDIDATES]


def _link_difference(first: Candidate, second: Candidate, is_link: Flags) -> float:
    """Return the share of the links on which two candidates differ."""
    return float((first.choices != second.choices)[is_link].mean())
