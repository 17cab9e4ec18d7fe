"""The current design of a local search, and the trial of a move on the whole small model."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hubframe.solving.backends.linear import estimate_linear
from hubframe.solving.methods.choices import whole_numbers
from hubframe.solving.methods.relaxations import without_choices
from hubframe.solving.methods.site_moves import SiteModel
from hubframe.solving.methods.sizing import Sizing
from hubframe.solving.methods.structure import design_choices, layout_of, row_owners
from hubframe.solving.program import Flags, Floats, Indices, Program, Solution, StopCriteria

Change = tuple[Indices, Floats]  # positions among the choices, and their new values

MIN_GAIN = 1e-5  # the smallest improvement that counts, as a share of the cost
# Work is counted in the columns that were solved, so that the outcome does not depend on the machine.
SPLITTING_WORK = 120_000  # in each pass
MAX_WORK = 600_000
WORK_PER_COLUMN = 16  # added to MAX_WORK, for each column of the small model


@dataclass(frozen=True)
class Candidate:
    """Values for all open choices, in the order of their columns, with the small model's cost and values."""

    choices: Floats
    estimate: float
    values: Floats


class SearchState:
    """The best design so far. A move is accepted if it lowers the cost of the whole model.

    Attributes:
        columns: The design choices. A position is an index into this array, and into the others of its length.
        is_option: Whether each choice is the binary of an indicator constraint: to build something or not.
        history: The accepted designs, from the first to the best.
        uncertain_sites: The buildings for which marginal prices do not prove that nothing is better.
    """

    def __init__(self, program: Program, criteria: StopCriteria) -> None:
        self.program = program
        self.criteria = criteria
        self.layout = layout_of(program)
        self.row_site, self._row_link = row_owners(program)
        self.columns = design_choices(program)
        self.lower = program.lower[self.columns]
        self.upper = program.upper[self.columns]
        self.site_of = self.layout.site[self.columns]
        self.link_of = self.layout.link[self.columns]
        self.is_option = np.isin(self.columns, program.indicator)
        self.is_link = self.is_option & (self.link_of >= 0)
        self.history: list[Candidate] = []
        self.uncertain_sites: set[int] = set()
        self.work = 0
        self.values = np.zeros(len(program.cost))
        self.duals = np.zeros(len(program.row_lower))
        self.choices = self.upper
        self.cost = math.inf
        self._sizing = Sizing(self._solve)
        self._tried: set[bytes] = set()
        self._sites: dict[int, SiteModel] = {}

    @property
    def work_limit_reached(self) -> bool:
        """Whether there is a design and the work limit is reached."""
        work = self.work + sum(model.work for model in self._sites.values())
        return bool(self.history) and work > MAX_WORK + WORK_PER_COLUMN * len(self.program.cost)

    def try_choices(self, choices: Floats, free: Flags | None = None) -> bool:
        """Solve the whole model with these choices, and accept them if they are better. `free` ones are optimised."""
        key = (choices + 0.0).tobytes()  # adding 0 turns -0 into 0
        if key in self._tried or (self.history and not self.criteria.seconds_left):
            return False
        cutoff = self.cost - MIN_GAIN * abs(self.cost) if self.history else math.inf
        if free is not None and free.any():
            return self._try_roundings(choices, free, cutoff)
        self._tried.add(key)
        solution = self._sizing(self.program.fixing(self.columns, choices))
        if solution.values is None or solution.duals is None or solution.cost >= cutoff:
            return False
        self.values = solution.values
        self.duals = solution.duals
        self.cost = solution.cost
        self.choices = choices + 0.0
        self.history.append(Candidate(self.choices, self.cost, self.values))
        return True

    def try_changes(self, changes: list[Change]) -> bool:
        choices = self.choices.copy()
        for positions, values in changes:
            choices[positions] = values
        return self.try_choices(choices)

    def try_in_batches(self, changes: list[Change]) -> bool:
        """Accept all changes at once or, if that is no better, those halves and quarters of them that are."""
        max_work = self.work + max(SPLITTING_WORK, 2 * len(self.program.cost))
        improved = False
        batches = [changes] if changes else []
        while batches and self.work < max_work:
            batch = batches.pop(0)
            if self.try_changes(batch):
                improved = True
            elif len(batch) > 1:
                middle = len(batch) // 2
                batches += [batch[:middle], batch[middle:]]
        return improved or (not self.history and self.try_changes([]))

    def site_model(self, site: int) -> tuple[SiteModel, Indices]:
        """Return a building's model, and the positions of its choices among all."""
        if site not in self._sites:
            self._sites[site] = SiteModel(self.program, site, self.row_site, self._row_link, self.criteria)
        return self._sites[site], np.searchsorted(self.columns, self._sites[site].choices)

    def _try_roundings(self, choices: Floats, free: Flags, cutoff: float) -> bool:
        """Relax the `free` choices, and try each rounding of their values."""
        relaxed = self._sizing(without_choices(self.program.fixing(self.columns[~free], choices[~free])))
        if relaxed.values is None or relaxed.cost >= cutoff:
            return False
        improved = False
        for rounded in whole_numbers(relaxed.values[self.columns]):
            improved |= self.try_choices(np.where(free, rounded, choices))
        return improved

    def _solve(self, part: Program) -> Solution:
        self.work += len(part.cost)
        return estimate_linear(part, self.criteria.with_grace(1))
