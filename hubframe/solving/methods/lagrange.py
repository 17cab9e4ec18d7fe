"""A lower bound for a district, from its buildings one by one.

Each building buys and sells on its links at given prices, and pays a given price for its share of each
district-wide cap. Whatever those prices are, what is paid and what is earned cancel in any real design.
So the sum of the buildings' own optima is a true bound; good prices make it a close one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hubframe.solving.methods.structure import layout_of, live_rows, row_owners
from hubframe.solving.program import Floats, Indices, Program, row_blocks


class PricedSites:
    """A program cut into its buildings, which trade at the prices `duals`.

    A link belongs to the building that it leads to. The building at its other end gets a copy of its flows.

    Attributes:
        sites: The numbers of the buildings. What belongs to none counts as one more, -1.
        offset: The part of the bound that no building pays.
    """

    def __init__(self, program: Program, duals: Floats) -> None:
        self._program = program
        self._site = layout_of(program).site
        self._row_site = row_owners(program)[0]
        self._live = live_rows(program)
        # Rows among columns of no building stay whole. All other shared rows are priced.
        shared = self._row_site < 0
        for rows, block in row_blocks(program.matrix):
            shared[rows] &= abs(block) @ (self._site >= 0) > 0
        shared |= (self._row_site < 0) & (program.switch >= 0)
        self._kept = self._live & ~shared
        self.sites: list[int] = np.union1d(pd.unique(self._site), pd.unique(self._row_site[self._kept])).tolist()

        limits = np.where(duals > 0, program.row_lower, program.row_upper)
        usable = self._live & (program.switch < 0) & np.isfinite(limits)
        self._duals = np.where(usable, duals, 0.0)
        self.offset = float(self._duals[shared & usable] @ limits[shared & usable])
        self._paid = np.zeros(len(program.cost))  # by each column, to rows that are not its building's
        for rows, block in row_blocks(program.matrix):
            entries = block.tocoo()
            outside = shared[rows][entries.row] | (self._row_site[rows][entries.row] != self._site[entries.col])
            payments = entries.data[outside] * self._duals[rows][entries.row[outside]]
            np.subtract.at(self._paid, entries.col[outside], payments)

    def program(self, site: int, share: float) -> tuple[Program, Indices]:
        """Return a building's program at this `share` of all prices, and its columns in the whole."""
        whole = self._program
        rows = np.flatnonzero(self._kept & (self._row_site == site))
        block = whole.matrix[rows]
        columns = np.union1d(np.flatnonzero(self._site == site), block.indices)
        own = self._site[columns] == site
        earned = self._duals[rows] @ block[:, columns]
        cost = np.where(own, whole.cost[columns] + share * self._paid[columns], share * earned)
        part = whole.part(rows, columns)
        return replace(part, cost=cost, integer=part.integer & own), columns
