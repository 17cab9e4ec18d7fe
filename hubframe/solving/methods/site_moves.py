"""The best choices for one building, while the rest of the district stays as it is and sells at its marginal prices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.solving.backends.simplex import Simplex
from hubframe.solving.methods.branching import branch_and_bound
from hubframe.solving.methods.structure import layout_of
from hubframe.solving.program import Floats, Indices, Numbers, Program, Solution, StopCriteria

MAX_NODES = 80
WARM_SPEED_UP = 4  # of a solve from the last basis
GAP = 1e-4  # of the building's own cost
MIN_SUPPLY = 1e-6


class SiteModel:
    """One building of a small model, with the links that end there.

    What it draws from a neighbour or from a district-wide cap costs that row's dual. What it
    gives to a neighbour stays as it is, as a marginal price says nothing about the cost of a total loss of supply.

    Attributes:
        choices: The whole model's columns for the choices of the building and its links.
    """

    def __init__(
        self, program: Program, site: int, row_site: Numbers, row_link: Numbers, criteria: StopCriteria
    ) -> None:
        layout = layout_of(program)
        links = np.flatnonzero((layout.link_ends == site).any(axis=1))
        site_rows = (row_site == site) | np.isin(row_link, links)
        self._columns = np.flatnonzero((layout.site == site) | np.isin(layout.link, links))
        self._outside = program.matrix[:, self._columns].multiply(~site_rows[:, None]).tocsr()
        feeds_balance = program.priced @ (self._outside > 0)
        self._supplies = np.flatnonzero(feeds_balance & (layout.link[self._columns] >= 0))
        part = program.part(np.flatnonzero(site_rows), self._columns)
        self._simplex = Simplex(part, criteria)
        self._cache: dict[bytes, Solution] = {}
        self.choices: Indices = self._columns[self._simplex.choices]

    @property
    def work(self) -> int:
        """The columns in all solves so far. A solve from the last basis counts for a fraction."""
        return self._simplex.solves * len(self._columns) // WARM_SPEED_UP

    def current_cost(self, values: Floats, duals: Floats) -> float:
        """Return what the building costs in the whole model's solution, at these prices."""
        return float(self._priced_cost(duals) @ values[self._columns])

    def supplies_neighbour(self, values: Floats) -> bool:
        """Whether it supplies a neighbour in the whole model's solution."""
        return bool((values[self._columns[self._supplies]] > MIN_SUPPLY).any())

    def best_design(self, values: Floats, duals: Floats, lower: Floats, upper: Floats, cutoff: float) -> Solution:
        """Return its best design within these bounds, if one is below `cutoff`. The values are those of `choices`."""
        supplied = values[self._columns[self._supplies]].clip(min=0)
        cost = self._priced_cost(duals)
        layout = layout_of(self._simplex.program)
        choice_link = layout.link[self._simplex.choices]
        on_closed_link = np.isin(layout.link, choice_link[(choice_link >= 0) & (upper == 0)])
        # Prices from an interior point differ in their last digits.
        key = b"".join(
            array.round(4).tobytes() for array in (np.where(on_closed_link, 0, cost), supplied, lower, upper)
        )
        cached = self._cache.get(key)
        if cached is None or (cached.values is None and not StopCriteria(2 * GAP).met(cutoff, cached.bound)):
            self._simplex.set_cost(cost)
            self._simplex.set_bounds(self._supplies, supplied, supplied)
            design = branch_and_bound(self._simplex, lower, upper, cutoff=cutoff, max_nodes=MAX_NODES, gap=GAP)
            if design.values is not None:
                design = replace(design, values=design.values[self._simplex.choices].round() + 0.0)
            self._cache[key] = design
        return self._cache[key]

    def _priced_cost(self, duals: Floats) -> Floats:
        return self._simplex.program.cost - duals @ self._outside
