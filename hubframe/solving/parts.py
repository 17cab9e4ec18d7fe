"""Independent parts of a program, found in its matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from hubframe.solving.program import Flags, Floats, Numbers, Program, absolute_sums, row_blocks
from hubframe.solving.scaling import quantity_unit

# Tiny parts are solved in batches, as each solve has an overhead. The search tree grows exponentially
# with the number of integers, so a batch has few of them.
BATCH_COLUMNS = 2000
BATCH_INTEGERS = 8
HUGE_COLUMNS = 2_000_000  # a single part of this size keeps its fixed columns, as a copy would take gigabytes
HUGE_OPEN_SHARE = 0.8  # it keeps them only if more than this share of its columns is open
FIXED_ROW_TOLERANCE = 1e-9  # for rows in which all columns are fixed


@dataclass(frozen=True)
class Parts:
    """A program without its fixed columns, in parts that share no row.

    Attributes:
        places: The rows and the columns of each part, largest first.
        offset: What the fixed columns cost.
        changeable_rows: The rows that an open column can change.
    """

    program: Program
    places: list[tuple[Numbers, Numbers]]
    offset: float
    changeable_rows: Flags
    _fixed_activity: Floats | None  # None if no column was taken out

    @classmethod
    def of(cls, program: Program, *, split: bool = True, batch_columns: int | None = None) -> Parts | None:
        """Return the parts, or None if the fixed columns alone make the program infeasible.

        Args:
            split: If false, all open columns form one part.
            batch_columns: If given, tiny parts are joined up to this size, however many integers they have.
        """
        if (program.lower > program.upper).any():
            return None
        program = program.with_indicators_resolved()
        is_open = program.lower < program.upper
        values = np.where(is_open, 0.0, program.lower)
        activity = program.matrix @ values
        changeable_rows = (absolute_sums(program.matrix, is_open) > 0) | (program.indicator >= 0)
        constant_rows = np.flatnonzero(~changeable_rows & ~program.implied)
        violations = np.maximum(
            program.row_lower[constant_rows] - activity[constant_rows],
            activity[constant_rows] - program.row_upper[constant_rows],
        )
        if (
            violations > FIXED_ROW_TOLERANCE * (min(quantity_unit(program), 1) + np.abs(activity[constant_rows]))
        ).any():
            return None
        limiting = changeable_rows & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
        if split and is_open.any():
            places = _find_parts(program, limiting, is_open, batch_columns)
        else:
            places = [(_numbers(limiting), _numbers(is_open))]
        if split and len(places) == 1 and is_open.sum() > max(HUGE_COLUMNS, HUGE_OPEN_SHARE * len(is_open)):
            whole_program = [(np.arange(len(changeable_rows), dtype=np.int32), np.arange(len(is_open), dtype=np.int32))]
            return cls(program, whole_program, program.offset, changeable_rows, None)
        return cls(program, places, program.cost_of(values), changeable_rows, activity)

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
        duals = np.where(self.changeable_rows, 0.0, unpriced)
        for (rows, _), part_duals in zip(self.places, by_part, strict=True):
            duals[rows] = part_duals
        return duals


def _find_parts(
    program: Program, limiting: Flags, is_open: Flags, batch_columns: int | None
) -> list[tuple[Numbers, Numbers]]:
    """Return the rows and columns of each batch of pieces. A piece is a connected component of the matrix."""
    piece = np.arange(len(is_open), dtype=np.int32)
    anchor = program.indicator.copy()  # an open column of each row
    for rows, block in row_blocks(program.matrix):
        entries = block.tocoo()
        counted = limiting[rows][entries.row] & is_open[entries.col]
        row = entries.row[counted]
        column = entries.col[counted]
        needs_anchor = anchor[rows][row] < 0
        anchor[rows][row[needs_anchor]] = column[needs_anchor]
        piece = merged_labels(piece, piece[anchor[rows][row]], piece[column])
    paired = np.flatnonzero(is_open & (program.opposite >= 0) & is_open[program.opposite])
    piece = merged_labels(piece, piece[paired], piece[program.opposite[paired]])

    row_numbers = _numbers(limiting)
    column_numbers = _numbers(is_open)
    row_piece = piece[anchor[row_numbers]]
    column_piece = piece[column_numbers]
    count = piece.max() + 1
    sizes = np.bincount(column_piece, minlength=count)
    integers = np.bincount(column_piece, program.integer[column_numbers], minlength=count)
    if batch_columns is None:
        load = np.maximum(sizes / BATCH_COLUMNS, integers / BATCH_INTEGERS)
    else:
        load = sizes / batch_columns
    load[np.bincount(row_piece, minlength=count) == 0] = 0  # a column in no row is no work
    batch = _batch_numbers(load)

    def grouped(numbers: Numbers, batches: Numbers) -> list[Numbers]:
        ends = np.bincount(batches, minlength=batch.max() + 1).cumsum()[:-1]
        return np.split(numbers[np.argsort(batches, kind="stable")], ends)

    return list(zip(grouped(row_numbers, batch[row_piece]), grouped(column_numbers, batch[column_piece]), strict=True))


def _batch_numbers(load: Floats) -> Numbers:
    """Return each piece's batch. A batch takes a load of 1, and is filled from the largest piece to the smallest."""
    order = np.flatnonzero(load)
    order = order[np.argsort(-load[order], kind="stable")]
    filled = np.minimum(load[order], 1).cumsum()
    starts = np.append(0, filled)[:-1]  # a piece joins the batch in which it starts
    batch = np.zeros(len(load), dtype=np.int32)
    batch[order] = np.unique(starts.astype(np.intp), return_inverse=True)[1]
    return batch


def merged_labels(labels: Numbers, first: Numbers, second: Numbers) -> Numbers:
    """Return `labels`, renumbered so that each label in `first` is merged with its partner in `second`."""
    count = labels.max() + 1
    edges = scipy.sparse.csr_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    del first, second  # they are large
    return connected_components(edges, directed=False)[1][labels]


def _numbers(flags: Flags) -> Numbers:
    return np.flatnonzero(flags).astype(np.int32)
