"""A good design for a large program: choices from a small model, then sizes and operation on the full axis."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hubframe.solving.incumbent import Incumbent
from hubframe.solving.methods.benders import has_few_sizes
from hubframe.solving.methods.candidates import Proposer
from hubframe.solving.methods.choices import follow_up_choices, rounded_up
from hubframe.solving.methods.linear import solve_linear
from hubframe.solving.methods.on_off import NoScheduleError, schedule
from hubframe.solving.methods.sizing import Sizing, parts_of_built
from hubframe.solving.methods.stretches import solve_in_stretches
from hubframe.solving.methods.structure import design_choices, long_rows, on_off_choices, without_on_off
from hubframe.solving.program import Floats, Goal, Program, Solution, Status
from hubframe.solving.router import Router, is_large
from hubframe.solving.switches import with_integers_fixed, without_choices

ROUTE = "search"
MAX_REFINEMENTS = 2
MISLED = 0.1  # how far the small model may be off, as a share of all costs and revenues
LARGE_LOSS = 0.04  # to on/off limits, as a share of the cost. Sizes that suit them are then tried whatever the work
WORTH_IT = 2e-3  # the share of the cost that a further round of windows must be able to save
# Work is counted in the columns that were solved, so that the outcome does not depend on the machine.
MAX_WORK = 800_000  # beyond one pass over the program
EASY_COLUMNS = 100_000  # in a larger part, each column takes longer
SCHEDULE_WORK = 3  # for each column, as windows are slower
MAX_COLUMNS = 800_000  # in one linear program. PIQP would take many minutes and gigabytes for more


class Designer:
    """Finds designs and offers them to the incumbent.

    Args:
        relaxed: The program without on/off. Choices are compared on that, as it is much quicker.

    Attributes:
        best_choices: Those with which `relaxed` has cost least so far.
    """

    def __init__(self, program: Program, relaxed: Program, router: Router, goal: Goal, incumbent: Incumbent) -> None:
        self._program, self._relaxed = program, relaxed
        self._router, self._goal, self._incumbent = router, goal, incumbent
        self._columns = design_choices(program)
        self._has_on_off = bool(len(on_off_choices(program)))
        self._proposer = Proposer(program, relaxed, router, goal)
        self._sizing = Sizing(self._solve_linear, router.map)
        self._costs: dict[bytes, float] = {}  # without on/off, of all choices that were sized
        self._unscheduled: list[Solution] = []
        self._with_on_off: set[bytes] = set()
        self._work = 0
        self._suggested: list[Floats] = []
        self._lock = threading.Lock()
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
            candidates = self._proposer.candidates()
            if not candidates:
                break
            best, others = candidates[0], candidates[1:]
            sized = self._try(best.choices)
            if not len(self._columns):  # with nothing to choose, that was the relaxation
                self._incumbent.raise_bound(sized.bound)
            if self._has_on_off:
                if math.isfinite(self._goal.deadline) and has_few_sizes(self._program):
                    self._design_with_all_off()  # it takes seconds, and the windows may not end in time
                self._schedule_best()
                if sized.values is not None and self._incumbent.best.values is None:
                    self._design_with_on_off()
                if sized.values is not None and self._incumbent.best.values is None:
                    self._design_with_all_off()
            if self._incumbent.best.values is not None:
                on_design()
            for candidate in others:
                if self._has_budget():
                    self._try(candidate.choices)
            if sized.values is not None:
                turnover = np.abs(self._relaxed.cost) @ np.abs(sized.values)
                if refinement or abs(sized.cost - best.estimate) <= MISLED * turnover:
                    break
            failed = self._relaxed.fixing(self._columns, best.choices) if sized.values is None else None
            if self._incumbent.meets(self._goal) or not self._goal.seconds_left or not len(self._columns):
                break
            self._proposer.refine(failed)
        if len(self._columns) and math.isinf(min(self._costs.values(), default=math.inf)) and not self._suggested:
            self._try_all_options()
        self._schedule_best()

    def finish(self) -> None:
        """Try what was suggested, and then what the on/off limits call for."""
        for choices in self._suggested:
            if self._has_budget():
                self._try(choices)
        while self._has_budget() and self._schedule_best():
            pass
        least = min(self._costs.values(), default=math.inf)
        if self._has_on_off and (self._has_budget() or self._incumbent.best.cost > least + LARGE_LOSS * abs(least)):
            self._design_with_on_off()

    def _has_budget(self, sized: Solution | None = None) -> bool:
        """Whether to go on looking for a better design. For a first one there is no limit."""
        if self._incumbent.meets(self._goal) or not self._goal.seconds_left:
            return False
        return (sized or self._incumbent.best).values is None or self._work < MAX_WORK + len(self._program.cost)

    def _design_with_on_off(self) -> None:
        """Take the sizes from a small model that has whole on/off decisions."""
        least = min(self._costs.values(), default=math.inf)
        if self.best_choices is None or self.best_choices.tobytes() in self._with_on_off:
            return
        self._with_on_off.add(self.best_choices.tobytes())
        for _ in range(1 + MAX_REFINEMENTS):
            if not self._could_save(least):
                return
            designs = map(self._sizing, self._proposer.with_on_off(self.best_choices))
            sized = next((design for design in designs if design.values is not None), None)
            if sized is None or not self._could_save(sized.cost) or self._schedule(sized):
                return

    def _design_with_all_off(self) -> None:
        """Find a design that leaves all on/off plant off, which needs no schedule."""
        columns = on_off_choices(self._program)
        all_off = self._program.fixing(columns, self._program.lower[columns])
        designer = Designer(all_off, without_on_off(all_off), self._router, self._goal, self._incumbent)
        for candidate in designer._proposer.candidates()[:1]:
            designer._try(candidate.choices)

    def _try(self, choices: Floats) -> Solution:
        """Size the choices on the full axis, and then without what that leaves unused."""
        if (choices + 0.0).tobytes() in self._costs:
            return Solution(Status.STOPPED)
        sized = self._size(choices)
        if len(self._columns) and (sized.values is None or self._has_budget(sized)):
            for further in follow_up_choices(self._relaxed, choices, sized, self._sizing):
                sized = min(sized, self._size(further), key=lambda solution: solution.cost)
        return sized

    def _size(self, choices: Floats) -> Solution:
        key = (choices + 0.0).tobytes()
        with self._lock:
            if key in self._costs or not self._goal.seconds_left:
                return Solution(Status.STOPPED)
            self._costs[key] = math.inf
        sized = self._sizing(self._relaxed.fixing(self._columns, choices))
        with self._lock:
            if sized.cost < min(self._costs.values()):
                self.best_choices = choices
            self._costs[key] = sized.cost
            if self._has_on_off and sized.values is not None:
                self._unscheduled.append(sized)
        if not self._has_on_off:
            self._offer(sized)
        return sized

    def _try_all_options(self) -> None:
        """Build whatever the full relaxation uses. That is slow and dear, but no small model can mislead it."""
        relaxed = self._sizing(without_choices(self._relaxed))
        self._incumbent.raise_bound(relaxed.bound)
        if relaxed.values is not None:
            self._try(rounded_up(self._relaxed, relaxed.values))

    def _could_save(self, least_cost: float) -> bool:
        cost = self._incumbent.best.cost
        worth_it = math.isinf(cost) or cost - least_cost > WORTH_IT * abs(cost)
        return worth_it and self._goal.seconds_left > 0 and not self._incumbent.meets(self._goal)

    def _schedule_best(self) -> bool:
        """Make the operation whole for the best sizes that are waiting for it. Return whether there were any."""
        if not self._unscheduled:
            return False
        self._unscheduled.sort(key=lambda solution: solution.cost)
        sized = self._unscheduled.pop(0)
        if not self._could_save(sized.cost):
            return False
        self._schedule(sized)
        return True

    def _schedule(self, sized: Solution) -> bool:
        """Decide on and off in windows. Then solve the full axis with that held, which also mends the sizes.

        Return whether that gave a design.
        """
        assert sized.values is not None
        assert sized.duals is not None
        values, duals = sized.values.copy(), sized.duals
        parts = parts_of_built(self._program.fixing(self._columns, values[self._columns].round()))
        if parts is None:
            return False
        for firm in (False, True) if long_rows(self._program).any() else (False,):
            for number, (rows, columns) in enumerate(parts.places):
                if self._program.integer[columns].any():
                    part = parts.part(number)
                    try:
                        relaxed = sized.values[columns]
                        values[columns] = schedule(part, relaxed, duals[rows], self._router, self._goal, firm=firm)
                    except NoScheduleError as error:
                        self._proposer.note_hard_step(error.step)
                        return False
                    self._work += SCHEDULE_WORK * len(columns)
            # The windows' own values may do already, and the time may run out.
            is_exact = Goal(0).met(self._program.cost_of(values), sized.cost)
            if self._offer(replace(sized, values=values, duals=duals if is_exact else None)) and is_exact:
                return True
            held = with_integers_fixed(self._program, values)
            final = self._sizing(held)
            if final.values is not None:
                self._offer(final)
                return True
            # Keeping to a cap more firmly helps only if nothing else is amiss.
            if self._proposer.note_hard_days(held):
                break
        return False

    def _offer(self, found: Solution) -> bool:
        # Without a bound, the duals are no true prices.
        duals = found.duals if math.isfinite(found.bound) else None
        return self._incumbent.offer(self._program, replace(found, duals=duals, route=ROUTE))

    def _solve_linear(self, program: Program) -> Solution:
        self._work += int(len(program.cost) * (min(len(program.cost), MAX_COLUMNS) / EASY_COLUMNS) ** 0.6)
        if not is_large(program):
            return solve_linear(program, self._goal)
        if len(program.cost) > MAX_COLUMNS and (found := solve_in_stretches(program, self._router, self._goal)):
            return found
        return self._router.run(solve_linear, program, goal=self._goal) or Solution(Status.STOPPED)
