"""A good design for a large program: which choices are tried on the full axis, and in what order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.benders import has_few_sizes
from hubframe.solving.methods.candidates import CandidateSearch
from hubframe.solving.methods.choices import follow_up_choices, rounded_up
from hubframe.solving.methods.on_off_windows import NoScheduleError
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.methods.structure import cap_rows, design_choices, layout_of, on_off_choices, without_on_off
from hubframe.solving.methods.trials import Trials
from hubframe.solving.parts import HUGE_COLUMNS
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router

MAX_REFINEMENTS = 2
MAX_ESTIMATE_ERROR = 0.06  # the error that the small model may have, as a share of all costs and revenues
# As shares of the cost:
MIN_SAVING = 2e-3  # what a further round of windows must be able to save
LARGE_ON_OFF_LOSS = 0.04  # if on/off limits cost more, sizes that suit them are tried regardless of the work limit


class DesignSearch:
    """Finds designs and offers them to the incumbent.

    Choices are compared on `relaxed`, the program without on/off, as it is much faster to solve.

    Attributes:
        best_choices: The choices with the lowest cost in `relaxed` so far.
    """

    def __init__(
        self, program: Program, relaxed: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent
    ) -> None:
        self._program = program
        self._relaxed = relaxed
        self._router = router
        self._criteria = criteria
        self._incumbent = incumbent
        self._columns = design_choices(program)
        self._has_on_off = bool(len(on_off_choices(program)))
        self._candidate_search = CandidateSearch(program, relaxed, router, criteria)
        self._trials = Trials(program, router, criteria, incumbent)
        self._cost_by_choices: dict[bytes, float] = {}  # the cost without on/off, of all choices that were tried
        self._resized: set[bytes] = set()  # the choices whose sizes were fitted to on/off
        self._unscheduled: list[Solution] = []
        self._suggested: list[Floats] = []
        self._cap_prices = np.empty(0)  # with the best choices
        self.best_choices: Floats | None = None

    def first_guess(self) -> Floats | None:
        """Return the small model's best design, spread over the full axis."""
        return self._candidate_search.first_guess()

    def suggest(self, choices: Floats | None) -> None:
        """Take choices from elsewhere, for `finish` to try."""
        if choices is not None:
            self._suggested.append(choices)

    def run(self, on_design: Callable[[], None] = lambda: None) -> None:
        """Search, and repeat that on a finer small model while the full axis shows that the last one was wrong."""
        self._suggest_incumbent()
        for refinement in range(MAX_REFINEMENTS + 1):
            candidates = self._candidate_search.candidates()
            if not candidates:
                break
            best, *others = candidates
            self._size_side_by_side([candidate.choices for candidate in candidates])
            sized = self._try_best(best.choices)
            if self._has_design:
                on_design()
            is_poor_estimate = self._is_poor_estimate(best.estimate, sized)
            has_failed = sized.values is None
            del sized  # it is large
            self._try_each([candidate.choices for candidate in others])
            if self._is_finished or not len(self._columns):
                break
            if has_failed and not self._is_known_feasible(best.choices):
                self._candidate_search.refine(self._relaxed.fixing(self._columns, best.choices))
            elif refinement == 0 and is_poor_estimate:
                self._candidate_search.refine(None)
            else:
                break
        self._polish()

    def finish(self) -> None:
        """Try what was suggested, and then what the on/off limits require."""
        self._try_each(self._suggested)
        if self.best_choices is None and len(self._columns) and not (self._has_design or self._is_finished):
            self._try_all_options()
        while self._unscheduled and self._should_continue:
            self._schedule_cheapest()
        lowest_cost = self._lowest_cost
        has_large_loss = self._incumbent.best.cost > lowest_cost + LARGE_ON_OFF_LOSS * abs(lowest_cost)
        if self._has_on_off and (self._should_continue or has_large_loss):
            self._fit_sizes_to_on_off()

    @property
    def _has_design(self) -> bool:
        return self._incumbent.best.values is not None

    @property
    def _is_finished(self) -> bool:
        return self._incumbent.meets(self._criteria) or not self._criteria.seconds_left

    @property
    def _should_continue(self) -> bool:
        """Whether to look for a better design. For a first one there is no limit on the work."""
        return not (self._is_finished or (self._has_design and self._trials.work_limit_reached))

    @property
    def _lowest_cost(self) -> float:
        return min(self._cost_by_choices.values(), default=math.inf)

    def _suggest_incumbent(self) -> None:
        values = self._incumbent.best.values
        if values is not None:
            self.suggest(values[self._columns])

    def _try_best(self, choices: Floats) -> Solution:
        """Size the small model's best choices on the full axis, and schedule their on/off plant."""
        sized = self._try_choices(choices)
        if not len(self._columns):  # with nothing to choose, that was the relaxation
            self._incumbent.raise_bound(sized.bound)
        if self._has_on_off and sized.values is not None:
            self._first_schedule()
        return sized

    def _is_known_feasible(self, choices: Floats) -> bool:
        return self._cost_by_choices.get(choices.tobytes(), math.inf) != math.inf

    def _is_poor_estimate(self, estimate: float, sized: Solution) -> bool:
        if sized.values is None:
            return False
        turnover = np.abs(self._relaxed.cost) @ np.abs(sized.values)
        return bool(abs(sized.cost - estimate) > MAX_ESTIMATE_ERROR * turnover)

    def _could_save(self, lowest_cost: float) -> bool:
        cost = self._incumbent.best.cost
        return not self._is_finished and (math.isinf(cost) or cost - lowest_cost > MIN_SAVING * abs(cost))

    def _size_side_by_side(self, candidates: list[Floats]) -> None:
        """Size candidates ahead of their turn, if there are more cores than the best one and the bound need."""
        if self._router.cores > 2 and len(self._program.cost) <= HUGE_COLUMNS:
            self._trials.prepare([self._relaxed.fixing(self._columns, choices) for choices in candidates])

    def _try_each(self, candidates: list[Floats]) -> None:
        for choices in candidates:
            if self._should_continue:
                self._try_choices(choices)

    def _try_choices(self, choices: Floats) -> Solution:
        """Size new choices on the full axis, and then those that this suggests. Return the best."""
        if (choices + 0.0).tobytes() in self._cost_by_choices:
            return Solution(Status.STOPPED)
        sized = self._size(choices)
        if not self._is_finished and (sized.values is None or not self._trials.work_limit_reached):
            for follow_up in follow_up_choices(self._relaxed, choices, sized, self._trials.size):
                sized = min(sized, self._size(follow_up), key=lambda solution: solution.cost)
        return sized

    def _size(self, choices: Floats) -> Solution:
        key = (choices + 0.0).tobytes()  # adding 0 turns -0 into 0
        if key in self._cost_by_choices or not self._criteria.seconds_left:
            return Solution(Status.STOPPED)
        sized = self._trials.size(self._relaxed.fixing(self._columns, choices))
        if sized.cost < self._lowest_cost:
            self.best_choices = choices
            if sized.duals is not None:
                self._cap_prices = sized.duals[cap_rows(self._relaxed)]
        self._cost_by_choices[key] = sized.cost
        if not self._has_on_off:
            self._trials.offer(sized)
        elif sized.values is not None:
            self._unscheduled.append(sized)
        return sized

    def _polish(self) -> None:
        """Reconsider the best design on a finer model, where its buildings depend on each other."""
        program = self._program
        choices = self.best_choices
        if choices is None or self._is_finished or self._has_on_off or len(program.cost) > HUGE_COLUMNS:
            return
        has_network = (choices[layout_of(program).link[self._columns] >= 0] > 0).any()
        if has_few_sizes(program) or not (has_network or self._cap_prices.any()):
            return
        polished = self._candidate_search.polished(choices, self._cap_prices)
        was_in_stretches = self._incumbent.best.duals is None
        if was_in_stretches:
            self._trials.offer(self._trials.size_finally(self._relaxed.fixing(self._columns, polished)))
        else:
            self._try_choices(polished)

    def _try_all_options(self) -> None:
        """Build all that the full relaxation uses. That is slow and the design is expensive, but it is safe."""
        relaxed = self._trials.size(without_choices(self._relaxed))
        self._incumbent.raise_bound(relaxed.bound)
        if relaxed.values is not None:
            self._try_choices(rounded_up(self._relaxed, relaxed.values))

    def _first_schedule(self) -> None:
        """Find a first design with integer on/off decisions. Each further method is more likely to succeed."""
        if math.isfinite(self._criteria.deadline) and has_few_sizes(self._program):
            self._leave_all_off()  # it takes seconds, and the windows may not end in time
        self._schedule_cheapest()
        if not self._has_design:
            self._fit_sizes_to_on_off()
        if not self._has_design:
            self._leave_all_off()

    def _schedule_cheapest(self) -> None:
        self._unscheduled.sort(key=lambda solution: solution.cost)
        sized = self._unscheduled.pop(0)
        if self._could_save(sized.cost):
            self._schedule(sized)

    def _schedule(self, sized: Solution) -> bool:
        """Decide on and off, and return whether that gave a design. The small model learns from a failure."""
        try:
            failed = self._trials.operate(sized, strict_caps=False)
            # Strict caps help only if no balance is violated.
            if failed is not None and not self._candidate_search.note_hard_days(failed) and cap_rows(failed).any():
                failed = self._trials.operate(sized, strict_caps=True)
        except NoScheduleError as error:
            self._candidate_search.note_hard_step(error.step)
            return False
        return failed is None

    def _fit_sizes_to_on_off(self) -> None:
        """Take the sizes from a small model that has integer on/off decisions."""
        if self.best_choices is None or self.best_choices.tobytes() in self._resized:
            return
        self._resized.add(self.best_choices.tobytes())
        for _ in range(1 + MAX_REFINEMENTS):
            if not self._could_save(self._lowest_cost):
                return
            designs = map(self._trials.size, self._candidate_search.with_on_off(self.best_choices))
            sized = next((design for design in designs if design.values is not None), None)
            if sized is None or not self._could_save(sized.cost):
                return
            if self._schedule(replace(sized, bound=-math.inf)):
                return

    def _leave_all_off(self) -> None:
        """Find a design that leaves all on/off plant off, which needs no schedule."""
        columns = on_off_choices(self._program)
        all_off = self._program.fixing(columns, self._program.lower[columns])
        search = DesignSearch(all_off, without_on_off(all_off), self._router, self._criteria, self._incumbent)
        for candidate in search._candidate_search.candidates()[:1]:
            search._try_choices(candidate.choices)
