"""Time series aggregation: a small model that merges similar steps in a program's matrix, for any equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray

from hubframe.solving.methods.clustering import group_steps
from hubframe.solving.methods.structure import cap_rows, layout_of, limiting_rows, row_steps
from hubframe.solving.program import Floats, Indices, Layout, Numbers, Program, row_blocks
from hubframe.solving.slacks import Slack, with_slacks

Keys = NDArray[np.uint64]

# (day types, segments in a day), from fine to coarse. The first that stays within MAX_COLUMNS is used.
RESOLUTIONS = ((24, 24), (24, 12), (16, 12), (12, 12), (10, 8))
MAX_COLUMNS = 28_000
SEASONS = 6
VIOLATION_PRICE = 100  # of violating a cap or a quota, as a multiple of what its flows cost
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 divided by the golden ratio


@dataclass(frozen=True)
class SmallModel:
    """Each row is the mean of the matching rows of similar steps, and each column stands for matching columns.

    A day starts from the mean of the levels at which the days before it end, so energy passes
    between day types as often as they really follow each other.
    The cost is an estimate, never a bound.

    Attributes:
        program: The small program. It can violate caps and quotas, at a high price.
        row_of: For each row of the full program, the small one's row, or -1.
        column_of: The same for columns. A column without a step stays alone.
    """

    program: Program
    row_of: Numbers
    column_of: Numbers

    @classmethod
    def of(
        cls,
        full: Program,
        *,
        foresight: bool = False,
        fineness: float = 1,
        seasons: int = 1,
        hard_steps: Sequence[int] = (),
    ) -> SmallModel:
        """Make the small model. Typical periods are left as they are.

        Args:
            full: The program on the full axis.
            foresight: Whether a day's last level may depend on the type of the next day.
            fineness: A factor on the usual size.
            seasons: Each day type lies within one of this many seasons. A seasonal store needs several.
            hard_steps: Steps whose days are kept as they are.
        """
        layout = layout_of(full)
        group = np.arange(len(layout.start_hours))
        if layout.day is not None:
            columns_per_step = len(full.cost) / len(group)
            max_steps = MAX_COLUMNS * min(fineness, 1) / columns_per_step
            day_types, segments = _finest_resolution(max_steps)
            group = group_steps(full, round(day_types * max(fineness, 1)), segments, seasons, hard_steps)
        row_of, column_of = _match_rows_and_columns(full, np.append(group, -1), foresight)
        small = _with_soft_caps(_merged(full, row_of, column_of), np.unique(row_of[cap_rows(full)]))
        return cls(small, row_of, column_of)

    def full_values(self, values: Floats) -> Floats:
        return values[self.column_of]

    def full_duals(self, duals: Floats) -> Floats:
        """Share each row's dual among the rows that it stands for."""
        counts = np.bincount(self.row_of[self.row_of >= 0], minlength=len(duals))
        return np.append(duals / counts, 0.0)[self.row_of]


def _finest_resolution(max_steps: float) -> tuple[int, int]:
    for day_types, segments in RESOLUTIONS:
        if day_types * segments <= max_steps:
            return day_types, segments
    return RESOLUTIONS[-1]


def _match_rows_and_columns(full: Program, group: Indices, foresight: bool) -> tuple[Numbers, Numbers]:
    """Number the rows that read the same variables in the same group of steps, and the columns in the same rows."""
    layout = layout_of(full)
    has_step = layout.step >= 0
    is_limiting = limiting_rows(full)
    last_step = row_steps(full)[1]
    is_cap = cap_rows(full)
    variable = np.where(has_step, layout.series, -1 - np.arange(len(has_step), dtype=np.int32))

    row_keys = np.zeros(len(is_limiting), dtype=np.uint64)
    column_keys = _hashed(variable, group[layout.step])
    for rows, block in row_blocks(full.matrix):
        row = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr))
        lag = np.where(
            has_step[block.indices] & ~is_cap[rows][row], last_step[rows][row] - layout.step[block.indices], 0
        )
        indicator = np.append(variable, 0)[full.indicator[rows]] if (full.indicator[rows] >= 0).any() else 0
        sense = 2 * np.isfinite(full.row_lower[rows]) + np.isfinite(full.row_upper[rows])
        # A cap, or a row without a step, is never merged.
        row_group = np.where(
            (last_step[rows] >= 0) & ~is_cap[rows], group[last_step[rows]], -1 - np.arange(rows.start, rows.stop)
        )
        keys = _hashed(row_group, sense, indicator, full.indicator_value[rows])
        np.add.at(keys, row, _hashed(variable[block.indices], lag, block.data > 0))
        row_keys[rows] = keys
        counted = is_limiting[rows][row] & ((lag == 0) | foresight)
        np.add.at(column_keys, block.indices[counted], _hashed(keys[row], lag)[counted])

    # A limit on one flow or level holds for each of the columns into which that was split.
    for rows, block in row_blocks(full.matrix):
        entries = block.tocoo()
        in_time = has_step[entries.col]
        is_only_flow = in_time & (np.bincount(entries.row, in_time)[entries.row] == 1)
        row_keys[rows][entries.row[is_only_flow]] += _hashed(column_keys[entries.col[is_only_flow]])

    row_of = np.full(len(is_limiting), -1, dtype=np.int32)
    row_of[is_limiting] = pd.factorize(row_keys[is_limiting])[0]
    return row_of, pd.factorize(column_keys)[0].astype(np.int32)


def _hashed(*arrays: NDArray[np.generic] | int) -> Keys:
    """Return keys that are equal where all the arrays are."""
    keys = np.zeros(np.shape(arrays[0]), dtype=np.uint64)
    for array in arrays:
        keys = (keys + np.asarray(array).astype(np.uint64) + np.uint64(1)) * HASH_MULTIPLIER
        keys ^= keys >> np.uint64(29)
    return keys


def _merged(full: Program, row_of: Numbers, column_of: Numbers) -> Program:
    """Return the program with the mean of the rows, and the sum of the columns, that share a number."""
    rows = np.flatnonzero(row_of >= 0)
    row_counts = np.bincount(row_of[rows])
    column_counts = np.bincount(column_of)
    shape = (len(row_counts), len(column_counts))
    matrix = scipy.sparse.csr_array(shape)
    for span, block in row_blocks(full.matrix):
        entries = block.tocoo()
        target = row_of[span][entries.row]
        kept = target >= 0
        shares = entries.data[kept] / row_counts[target[kept]]
        matrix = matrix + scipy.sparse.csr_array((shares, (target[kept], column_of[entries.col[kept]])), shape=shape)
    matrix.data[np.abs(matrix.data) < 1e-12] = 0  # a lossless store's levels cancel within a segment
    matrix.eliminate_zeros()

    sample_row = np.zeros(shape[0], dtype=np.intp)
    sample_row[row_of[rows]] = rows
    sample_column = np.zeros(shape[1], dtype=np.intp)
    sample_column[column_of] = np.arange(len(column_of))
    indicator = full.indicator[sample_row]
    opposite = np.append(column_of, np.int32(-1))[full.opposite[sample_column]]
    integer = full.integer[sample_column]
    lower = np.bincount(column_of, full.lower) / column_counts
    upper = np.bincount(column_of, full.upper) / column_counts
    return Program(
        matrix=matrix,
        row_lower=np.bincount(row_of[rows], full.row_lower[rows]) / row_counts,
        row_upper=np.bincount(row_of[rows], full.row_upper[rows]) / row_counts,
        indicator=np.where(indicator >= 0, column_of[indicator], -1),
        indicator_value=full.indicator_value[sample_row],
        implied=full.implied[sample_row],
        priced=full.priced[sample_row],
        cost=np.bincount(column_of, full.cost).astype(float),
        lower=np.where(integer, np.floor(lower), lower),
        upper=np.where(integer, np.ceil(upper), upper),
        integer=integer,
        opposite=np.where(opposite[opposite] == np.arange(shape[1]), opposite, -1),
        outlet=np.zeros(shape[1], dtype=bool),
        offset=full.offset,
        layout=layout_of(full).of(sample_column),
    )


def _with_soft_caps(small: Program, caps: Numbers) -> Program:
    """Let caps and quotas be violated at a high price, as a design may satisfy them on the full axis only."""
    layout = layout_of(small)
    has_step = layout.step >= 0
    pattern = abs(small.matrix)
    caps = caps[pattern[caps] @ has_step > 0]
    if not len(caps):
        return small
    price = VIOLATION_PRICE * max(np.abs(small.cost).sum(), 1.0) / (pattern[caps] @ has_step)
    slacks = []
    for limits, sign in ((small.row_lower, 1), (small.row_upper, -1)):
        has_limit = np.isfinite(limits[caps])
        slacks.append(Slack(caps[has_limit], sign, price[has_limit]))
    soft = with_slacks(small, slacks, keep_cost=True)
    return replace(soft, priced=small.priced, layout=_with_slack_columns(small, soft))


def _with_slack_columns(small: Program, soft: Program) -> Layout:
    """Give each slack the place of a column of its row, so that a building's cap stays within the building."""
    count = len(small.cost)
    rows = soft.matrix[:, count:].tocsc().indices
    neighbours = small.matrix.indices[small.matrix.indptr[rows]]
    return layout_of(small).of(np.append(np.arange(count), neighbours).astype(np.intp))
