"""Independent parts of a program, found in its matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from hubframe.solving.program import Flags, Floats, Indices, Numbers, Program, absolute_sums, row_blocks
from hubframe.solving.scaling import quantity_unit

# Tiny parts are solved in batches, as each solve has a fixed price. Integers multiply each other's
# search, so a batch takes few of them.
BATCH_COLUMNS = 2000
BATCH_INTEGERS = 8
HUGE_COLUMNS = 2_000_000  # a lone part of this size keeps its fixed columns, as a copy would take gigabytes


@dataclass(frozen=True)
class Parts:
    """A program without its fixed columns, in parts that share no row.

    Attributes:
        places: The rows and the columns of each part, largest first.
        offset: What the fixed columns cost.
        live: The rows that an open column can change.
    """

    program: Program
    places: list[tuple[Numbers, Numbers]]
    offset: float
    live: Flags
    _fixed_activity: Floats | None  # None if no column was taken out

    @classmethod
    def of(cls, program: Program, *, split: bool = True, batch_columns: int | None = None) -> Parts | None:
        """Return the parts, or None if the fixed columns alone make the program infeasible.

        Args:
            batch_columns: If given, tiny parts are joined up to this size, however many integers they have.
        """
        if (program.lower > program.upper).any():
            return None
        program = program.settled()
        is_open = program.lower < program.upper
        values = np.where(is_open, 0.0, program.lower)
        activity = program.matrix @ values
        live = (absolute_sums(program.matrix, is_open) > 0) | (program.switch >= 0)
        dead = np.flatnonzero(~live & ~program.implied)
        missed = np.maximum(program.row_lower[dead] - activity[dead], activity[dead] - program.row_upper[dead])
        if (missed > 1e-9 * (min(quantity_unit(program), 1) + np.abs(activity[dead]))).any():
            return None
        limiting = live & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
        if split and is_open.any():
            places = _find_parts(program, limiting, is_open, batch_columns)
        else:
            places = [(_numbers(limiting), _numbers(is_open))]
        if len(places) == 1 and is_open.sum() > max(HUGE_COLUMNS, 0.8 * len(is_open)) and split:
            everything = [(np.arange(len(live), dtype=np.int32), np.arange(len(is_open), dtype=np.int32))]
            return cls(program, everything, program.offset, live, None)
        return cls(program, places, program.cost_of(values), live, activity)

    def __len__(self) -> int:
        return len(self.places)

    def part(self, number: int) -> Program:
        if self._fixed_activity is None:
            return replace(self.program, offset=0.0)
        rows, columns = self.places[number]
        part = self.program.part(rows, columns)
        fixed = self._fixed_activity[rows]
        return replace(part, row_lower=part.row_lower - fixed, row_upper=part.row_upper - fixed)

    def values(self, by_part: list[Floats]) -> Floats:
        """Return the whole program's values."""
        values = self.program.lower.copy()
        for (_, columns), part_values in zip(self.places, by_part, strict=True):
            values[columns] = part_values
        return values

    def duals(self, by_part: list[Floats], unpriced: float) -> Floats:
        """Return the whole program's duals, with `unpriced` in the rows that nothing can change."""
        duals = np.where(self.live, 0.0, unpriced)
        for (rows, _), part_duals in zip(self.places, by_part, strict=True):
            duals[rows] = part_duals
        return duals


def _find_parts(
    program: Program, limiting: Flags, is_open: Flags, batch_columns: int | None
) -> list[tuple[Numbers, Numbers]]:
    piece = np.arange(len(is_open), dtype=np.int32)
    anchor = program.switch.copy()  # an open column of each row
    for rows, block in row_blocks(program.matrix):
        entries = block.tocoo()
        counted = limiting[rows][entries.row] & is_open[entries.col]
        row, column = entries.row[counted], entries.col[counted]
        unswitched = anchor[rows][row] < 0
        anchor[rows][row[unswitched]] = column[unswitched]
        piece = _joined(piece, anchor[rows][row], column)
    paired = np.flatnonzero(is_open & (program.opposite >= 0) & is_open[program.opposite])
    piece = _joined(piece, paired, program.opposite[paired])

    row_numbers, column_numbers = _numbers(limiting), _numbers(is_open)
    row_piece, column_piece = piece[anchor[row_numbers]], piece[column_numbers]
    count = piece.max() + 1
    sizes = np.bincount(column_piece, minlength=count)
    integers = np.bincount(column_piece, program.integer[column_numbers], minlength=count)
    load = (
        np.maximum(sizes / BATCH_COLUMNS, integers / BATCH_INTEGERS) if batch_columns is None else sizes / batch_columns
    )
    load[np.bincount(row_piece, minlength=count) == 0] = 0  # a column in no row is no work
    # Lined up from large to small, a piece joins the batch in which it starts.
    order = np.flatnonzero(load)
    order = order[np.argsort(-load[order], kind="stable")]
    filled = np.minimum(load[order], 1).cumsum()
    batch = np.zeros(count, dtype=np.int32)
    batch[order] = np.unique(np.append(0, filled)[:-1].astype(np.intp), return_inverse=True)[1]

    def grouped(numbers: Numbers, batches: Numbers) -> list[Numbers]:
        ends = np.bincount(batches, minlength=batch.max() + 1).cumsum()[:-1]
        return np.split(numbers[np.argsort(batches, kind="stable")], ends)

    return list(zip(grouped(row_numbers, batch[row_piece]), grouped(column_numbers, batch[column_piece]), strict=True))


def _joined(piece: Numbers, first: Numbers | Indices, second: Numbers) -> Numbers:
    """Return each column's piece, once the pieces of these pairs of columns are one."""
    count = piece.max() + 1
    pairs = scipy.sparse.csr_array((np.ones(len(first), dtype=bool), (piece[first], piece[second])), (count, count))
    return connected_components(pairs, directed=False)[1][piece]


def _numbers(flags: Flags) -> Numbers:
    return np.flatnonzero(flags).astype(np.int32)
