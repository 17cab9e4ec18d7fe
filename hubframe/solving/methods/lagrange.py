"""A lower bound for a district by Lagrangian relaxation, which solves its buildings one by one.

Each building buys and sells on its links at given prices, and pays a given price for its share of each
district-wide cap. Whatever those prices are, what is paid and what is earned cancel in any real design.
So the sum of the buildings' own optima is a valid bound. Good prices make it tight.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hubframe.solving.methods.structure import layout_of, limiting_rows, row_owners
from hubframe.solving.program import Floats, Indices, Program, row_blocks


class PricedSites:
    """A program split into its buildings, which trade at the prices `duals`.

    A link belongs to the building that it leads to. The building at its other end gets a copy of its flows.

    Attributes:
        sites: The numbers of the buildings. What belongs to none counts as one more, -1.
        offset: The part of the bound that no building pays.
    """

    def __init__(self, program: Program, duals: Floats) -> None:
        self._program = program
        self._site = layout_of(program).site
        self._row_site = row_owners(program)[0]
        self._is_limiting = limiting_rows(program)
        # Rows among columns of no building stay as constraints. All other shared rows are priced.
        shared = self._row_site < 0
        for rows, block in row_blocks(program.matrix):
            shared[rows] &= abs(block) @ (self._site >= 0) > 0
        shared |= (self._row_site < 0) & (program.indicator >= 0)
        self._kept = self._is_limiting & ~shared
        self.sites: list[int] = np.union1d(pd.unique(self._site), pd.unique(self._row_site[self._kept])).tolist()

        limits = np.where(duals > 0, program.row_lower, program.row_upper)
        usable = self._is_limiting & (program.indicator < 0) & np.isfinite(limits)
        self._duals = np.where(usable, duals, 0.0)
        self.offset = float(self._duals[shared & usable] @ limits[shared & usable])
        self._payments = np.zeros(len(program.cost))  # by each column, to rows outside its building
        for rows, block in row_blocks(program.matrix):
            entries = block.tocoo()
            outside = shared[rows][entries.row] | (self._row_site[rows][entries.row] != self._site[entries.col])
            payments = entries.data[outside] * self._duals[rows][entries.row[outside]]
            np.subtract.at(self._payments, entries.col[outside], payments)

    def program(self, site: int, share: float) -> tuple[Program, Indices]:
        """Return a building's program at this `share` of all prices, and its columns in the full program."""
        full_program = self._program
        rows = np.flatnonzero(self._kept & (self._row_site == site))
        block = full_program.matrix[rows]
        columns = np.union1d(np.flatnonzero(self._site == site), block.indices)
        is_in_site = self._site[columns] == site
        earned = self._duals[rows] @ block[:, columns]
        cost = np.where(is_in_site, full_program.cost[columns] + share * self._payments[columns], share * earned)
        part = full_program.part(rows, columns)
        return replace(part, cost=cost, integer=part.integer & is_in_site), columns
