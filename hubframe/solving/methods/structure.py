"""What a program's matrix and layout say about its choices, its steps and its buildings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Flags, Floats, Indices, Layout, Numbers, Program

LONG_ROW = 48  # a row that reads more flows than this, in more steps, is a cap or a quota
NONE = np.iinfo(np.int32).max


def layout_of(program: Program) -> Layout:
    assert program.layout is not None
    return program.layout


def design_choices(program: Program) -> Indices:
    """Return the open integer columns that belong to no step: what to build, and how many units."""
    return np.flatnonzero(program.integer & (program.lower < program.upper) & (layout_of(program).step < 0))


def on_off_choices(program: Program) -> Indices:
    """Return the open integer columns that belong to a step."""
    return np.flatnonzero(program.integer & (program.lower < program.upper) & (layout_of(program).step >= 0))


def size_columns(program: Program) -> Indices:
    """Return the open continuous columns that belong to no step and to some row: sizes, peaks and the like."""
    in_a_row = np.zeros(len(program.cost), dtype=bool)
    in_a_row[program.matrix.indices] = True
    return np.flatnonzero(in_a_row & ~program.integer & (program.lower < program.upper) & (layout_of(program).step < 0))


def without_on_off(program: Program) -> Program:
    """Return the relaxation in which only the design is whole. Its optimum is a lower bound."""
    timed = layout_of(program).step >= 0
    switched_in_time = (program.switch >= 0) & timed[program.switch]
    return replace(program.without_rows(switched_in_time | program.implied), integer=program.integer & ~timed)


def live_rows(program: Program) -> Flags:
    """Return the rows that limit something."""
    return (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & ~program.implied


def row_extremes(matrix: scipy.sparse.csr_array, numbers: Numbers, counted: Flags) -> tuple[Numbers, Numbers]:
    """Return the least and the greatest number of each row's `counted` columns, or -1 where it has none."""
    least = np.full(matrix.shape[0], NONE, dtype=np.int32)
    greatest = np.full(matrix.shape[0], -1, dtype=np.int32)
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        starts = matrix.indptr[:-1][filled]
        least[filled] = np.minimum.reduceat(np.where(counted, numbers, NONE)[matrix.indices], starts)
        greatest[filled] = np.maximum.reduceat(np.where(counted, numbers, -1)[matrix.indices], starts)
    least[least == NONE] = -1
    return least, greatest


def row_steps(program: Program) -> tuple[Numbers, Numbers]:
    """Return the first and the last step that each row reads, or -1."""
    step = layout_of(program).step
    return row_extremes(program.matrix, step, step >= 0)


def long_rows(program: Program) -> Flags:
    """Return the rows that sum over much of the axis, such as caps and quotas."""
    first_step, last_step = row_steps(program)
    is_long = (last_step - first_step > LONG_ROW) & (np.diff(program.matrix.indptr) > LONG_ROW)
    return is_long & live_rows(program) & (program.switch < 0)


def with_priced_caps(program: Program, caps: Indices, duals: Floats) -> Program:
    """Return the program in which these rows are lifted, and what they count is paid for at their `duals`."""
    if not len(caps):
        return program
    return replace(program.without_rows(caps), cost=program.cost - duals @ program.matrix[caps])


def row_owners(program: Program) -> tuple[Numbers, Numbers]:
    """Return the building that each row belongs to, or -1 if several share it, and its link, or -1.

    A balance belongs to its building, though it also holds the flows of links that lead elsewhere.
    """
    layout = layout_of(program)
    shifted = layout.site + 1  # a column of no building must count, and -1 does not
    least, greatest = row_extremes(program.matrix, shifted, layout.link < 0)
    site = np.where((least == greatest) & (least > 0), least - 1, -1).astype(np.int32)
    link, last_link = row_extremes(program.matrix, layout.link, layout.link >= 0)
    link[greatest >= 0] = -1

    # Links alone meet in the balance of a junction.
    joins_links = (link >= 0) & (link != last_link)
    junctions = np.flatnonzero(joins_links & program.priced)
    ends, other_ends = layout.link_ends[link[junctions]], layout.link_ends[last_link[junctions]]
    site[junctions] = np.where((ends[:, :1] == other_ends).any(axis=1), ends[:, 0], ends[:, 1])
    link[joins_links] = -1
    site[link >= 0] = layout.link_ends[link[link >= 0], 1]

    switched = np.flatnonzero(program.switch >= 0)
    switch = program.switch[switched]
    foreign = switched[(layout.site[switch] != site[switched]) | (layout.link[switch] != link[switched])]
    site[foreign] = link[foreign] = -1
    return site, link
