"""A good design for a large program: which choices are tried on the full axis, and in what order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.benders import has_few_sizes
from hubframe.solving.methods.candidates import Proposer
from hubframe.solving.methods.choices import follow_up_choices, rounded_up
from hubframe.solving.methods.indicators import without_choices
from hubframe.solving.methods.on_off import NoScheduleError
from hubframe.solving.methods.structure import design_choices, layout_of, long_rows, on_off_choices, without_on_off
from hubframe.solving.methods.trials import Trials
from hubframe.solving.parts import HUGE_COLUMNS
from hubframe.solving.program import Floats, Program, Solution, Status, StopCriteria
from hubframe.solving.router import Router

MAX_REFINEMENTS = 2
MISLED = 0.06  # how far the small model may be off, as a share of all costs and revenues
# As shares of the cost:
WORTH_IT = 2e-3  # what a further round of windows must be able to save
LARGE_LOSS = 0.04  # to on/off limits, from which sizes that suit them are tried whatever the work


class Designer:
    """Finds designs and offers them to the incumbent.

    Args:
        relaxed: The program without on/off. Choices are compared on that, as it is much quicker.

    Attributes:
        best_choices: Those with which `relaxed` has cost least so far.
    """

    def __init__(
        self, program: Program, relaxed: Program, router: Router, criteria: StopCriteria, incumbent: Incumbent
    ) -> None:
        self._program, self._relaxed = program, relaxed
        self._router, self._criteria, self._incumbent = router, criteria, incumbent
        self._columns = design_choices(program)
        self._has_on_off = bool(len(on_off_choices(program)))
        self._proposer = Proposer(program, relaxed, router, criteria)
        self._trials = Trials(program, router, criteria, incumbent)
        self._sized: dict[bytes, float] = {}  # the cost without on/off, of all choices that were tried
        self._resized: set[bytes] = set()  # the choices whose sizes were fitted to on/off
        self._unscheduled: list[Solution] = []
        self._suggested: list[Floats] = []
        self._cap_prices = np.empty(0)  # with the best choices
        self.best_choices: Floats | None = None

    def first_guess(self) -> Floats | None:
        """Return the small model's best design, spread over the full axis."""
        return self._proposer.first_guess()

    def suggest(self, choices: Floats | None) -> None:
        """Take choices from elsewhere, for `finish` to try."""
        if choices is not None:
            self._suggested.append(choices)

    def run(self, on_design: Callable[[], None] = lambda: None) -> None:
        """Search, and do so again on a finer model while the full axis shows that the last one misled."""
        if (known := self._incumbent.best.values) is not None:
            self.suggest(known[self._columns])
        for refinement in range(MAX_REFINEMENTS + 1):
            if not (candidates := self._proposer.candidates()):
                break
            best, *others = candidates
            self._size_side_by_side([candidate.choices for candidate in candidates])
            sized = self._try(best.choices)
            if not len(self._columns):  # with nothing to choose, that was the relaxation
                self._incumbent.raise_bound(sized.bound)
            if self._has_on_off and sized.values is not None:
                self._first_schedule()
            if self._has_design:
                on_design()
            is_far_off, is_infeasible = self._is_far_off(best.estimate, sized), sized.values is None
            del sized  # it is large
            self._try_more([candidate.choices for candidate in others])
            if self._is_over or not len(self._columns):
                break
            if self._sized.get(best.choices.tobytes(), math.inf) == math.inf and is_infeasible:
                self._proposer.refine(self._relaxed.fixing(self._columns, best.choices))
            elif not refinement and is_far_off:
                self._proposer.refine(None)
            else:
                break
        self._polish()

    def finish(self) -> None:
        """Try what was suggested, and then what the on/off limits call for."""
        self._try_more(self._suggested)
        if self.best_choices is None and len(self._columns) and not (self._has_design or self._is_over):
            self._try_all_options()
        while self._unscheduled and self._goes_on:
            self._schedule_cheapest()
        least = self._least_cost
        if self._has_on_off and (self._goes_on or self._incumbent.best.cost > least + LARGE_LOSS * abs(least)):
            self._fit_sizes_to_on_off()

    @property
    def _has_design(self) -> bool:
        return self._incumbent.best.values is not None

    @property
    def _is_over(self) -> bool:
        return self._incumbent.meets(self._criteria) or not self._criteria.seconds_left

    @property
    def _goes_on(self) -> bool:
        """Whether to look for a better design. For a first one there is no limit on the work."""
        return not (self._is_over or (self._has_design and self._trials.is_spent))

    @property
    def _least_cost(self) -> float:
        return min(self._sized.values(), default=math.inf)

    def _is_far_off(self, estimate: float, sized: Solution) -> bool:
        if sized.values is None:
            return False
        turnover = np.abs(self._relaxed.cost) @ np.abs(sized.values)
        return bool(abs(sized.cost - estimate) > MISLED * turnover)

    def _could_save(self, least_cost: float) -> bool:
        cost = self._incumbent.best.cost
        return not self._is_over and (math.isinf(cost) or cost - least_cost > WORTH_IT * abs(cost))

    def _size_side_by_side(self, candidates: list[Floats]) -> None:
        """Size candidates ahead of their turn, if there are more cores than the best one and the bound need."""
        if self._router.cores > 2 and len(self._program.cost) <= HUGE_COLUMNS:
            self._trials.prepare([self._relaxed.fixing(self._columns, choices) for choices in candidates])

    def _try_more(self, candidates: list[Floats]) -> None:
        for choices in candidates:
            if self._goes_on:
                self._try(choices)

    def _try(self, choices: Floats) -> Solution:
        """Size new choices on the full axis, and then those that this suggests. Return the best."""
        if (choices + 0.0).tobytes() in self._sized:
            return Solution(Status.STOPPED)
        sized = self._size(choices)
        if not self._is_over and (sized.values is None or not self._trials.is_spent):
            for further in follow_up_choices(self._relaxed, choices, sized, self._trials.size):
                sized = min(sized, self._size(further), key=lambda solution: solution.cost)
        return sized

    def _size(self, choices: Floats) -> Solution:
        key = (choices + 0.0).tobytes()  # adding 0 turns -0 into 0
        if key in self._sized or not self._criteria.seconds_left:
            return Solution(Status.STOPPED)
        sized = self._trials.size(self._relaxed.fixing(self._columns, choices))
        if sized.cost < self._least_cost:
            self.best_choices = choices
            if sized.duals is not None:
                self._cap_prices = sized.duals[long_rows(self._relaxed)]
        self._sized[key] = sized.cost
        if not self._has_on_off:
            self._trials.offer(sized)
        elif sized.values is not None:
            self._unscheduled.append(sized)
        return sized

    def _polish(self) -> None:
        """Reconsider the best design on a finer model, where its buildings depend on each other."""
        program, choices = self._program, self.best_choices
        if choices is None or self._is_over or self._has_on_off or len(program.cost) > HUGE_COLUMNS:
            return
        has_network = (choices[layout_of(program).link[self._columns] >= 0] > 0).any()
        if has_few_sizes(program) or not (has_network or self._cap_prices.any()):
            return
        polished = self._proposer.polished(choices, self._cap_prices)
        was_in_stretches = self._incumbent.best.duals is None
        if was_in_stretches:
            self._trials.offer(self._trials.size_finally(self._relaxed.fixing(self._columns, polished)))
        else:
            self._try(polished)

    def _try_all_options(self) -> None:
        """Build whatever the full relaxation uses. That is slow and dear, but no small model can mislead it."""
        relaxed = self._trials.size(without_choices(self._relaxed))
        self._incumbent.raise_bound(relaxed.bound)
        if relaxed.values is not None:
            self._try(rounded_up(self._relaxed, relaxed.values))

    def _first_schedule(self) -> None:
        """Get to a design with whole on/off decisions, by ever safer ways."""
        if math.isfinite(self._criteria.deadline) and has_few_sizes(self._program):
            self._leave_all_off()  # it takes seconds, and the windows may not end in time
        self._schedule_cheapest()
        if not self._has_design:
            self._fit_sizes_to_on_off()
        if not self._has_design:
            self._leave_all_off()

    def _schedule_cheapest(self) -> None:
        self._unscheduled.sort(key=lambda solution: solution.cost)
        if self._could_save((sized := self._unscheduled.pop(0)).cost):
            self._schedule(sized)

    def _schedule(self, sized: Solution) -> bool:
        """Make the operation whole, and return whether that gave a design. The small model learns from a failure."""
        try:
            failed = self._trials.operate(sized, firm=False)
            # Keeping to a cap more firmly helps only if nothing else is amiss.
            if failed is not None and not self._proposer.note_hard_days(failed) and long_rows(failed).any():
                failed = self._trials.operate(sized, firm=True)
        except NoScheduleError as error:
            self._proposer.note_hard_step(error.step)
            return False
        return failed is None

    def _fit_sizes_to_on_off(self) -> None:
        """Take the sizes from a small model that has whole on/off decisions."""
        if self.best_choices is None or self.best_choices.tobytes() in self._resized:
            return
        self._resized.add(self.best_choices.tobytes())
        for _ in range(1 + MAX_REFINEMENTS):
            if not self._could_save(self._least_cost):
                return
            designs = map(self._trials.size, self._proposer.with_on_off(self.best_choices))
            sized = next((design for design in designs if design.values is not None), None)
            if sized is None or not self._could_save(sized.cost) or self._schedule(replace(sized, bound=-math.inf)):
                return

    def _leave_all_off(self) -> None:
        """Find a design that leaves all on/off plant off, which needs no schedule."""
        columns = on_off_choices(self._program)
        all_off = self._program.fixing(columns, self._program.lower[columns])
        designer = Designer(all_off, without_on_off(all_off), self._router, self._criteria, self._incumbent)
        for candidate in designer._proposer.candidates()[:1]:
            designer._try(candidate.choices)
