"""What a program's matrix and layout say about its choices, its steps and its buildings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from hubframe.solving.program import Flags, Floats, Indices, Layout, Numbers, Program

LONG_ROW = 48  # a row that reads more flows than this, in more steps, is a cap or a quota
NO_NUMBER = np.iinfo(np.int32).max  # stands for no number while a minimum is taken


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
    """Return the relaxation in which only the design choices are integer. Its optimum is a lower bound."""
    has_step = layout_of(program).step >= 0
    on_off_rows = (program.indicator >= 0) & has_step[program.indicator]
    return replace(program.without_rows(on_off_rows | program.implied), integer=program.integer & ~has_step)


def limiting_rows(program: Program) -> Flags:
    """Return the rows that limit something."""
    return (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & ~program.implied


def row_extremes(matrix: scipy.sparse.csr_array, numbers: Numbers, counted: Flags) -> tuple[Numbers, Numbers]:
    """Return the lowest and the highest number of each row's `counted` columns, or -1 where it has none."""
    lowest = np.full(matrix.shape[0], NO_NUMBER, dtype=np.int32)
    highest = np.full(matrix.shape[0], -1, dtype=np.int32)
    has_entries = np.diff(matrix.indptr) > 0
    if has_entries.any():
        starts = matrix.indptr[:-1][has_entries]
        lowest[has_entries] = np.minimum.reduceat(np.where(counted, numbers, NO_NUMBER)[matrix.indices], starts)
        highest[has_entries] = np.maximum.reduceat(np.where(counted, numbers, -1)[matrix.indices], starts)
    lowest[lowest == NO_NUMBER] = -1
    return lowest, highest


def row_steps(program: Program) -> tuple[Numbers, Numbers]:
    """Return the first and the last step that each row reads, or -1."""
    step = layout_of(program).step
    return row_extremes(program.matrix, step, step >= 0)


def cap_rows(program: Program) -> Flags:
    """Return the rows that sum over much of the axis, such as caps and quotas."""
    first_step, last_step = row_steps(program)
    is_cap = (last_step - first_step > LONG_ROW) & (np.diff(program.matrix.indptr) > LONG_ROW)
    return is_cap & limiting_rows(program) & (program.indicator < 0)


def with_priced_caps(program: Program, caps: Indices, duals: Floats) -> Program:
    """Return the program in which these rows have no limits, and what they count is paid for at their `duals`."""
    if not len(caps):
        return program
    return replace(program.without_rows(caps), cost=program.cost - duals @ program.matrix[caps])


def row_owners(program: Program) -> tuple[Numbers, Numbers]:
    """Return the building that each row belongs to, or -1 if several share it, and its link, or -1.

    A balance belongs to its building, though it also holds the flows of links that lead elsewhere.
    """
    layout = layout_of(program)
    shifted = layout.site + 1  # a column of no building must count, and -1 does not
    lowest, highest = row_extremes(program.matrix, shifted, layout.link < 0)
    site = np.where((lowest == highest) & (lowest > 0), lowest - 1, -1).astype(np.int32)
    link, last_link = row_extremes(program.matrix, layout.link, layout.link >= 0)
    link[highest >= 0] = -1

    # Links alone meet in the balance of a junction.
    joins_links = (link >= 0) & (link != last_link)
    junctions = np.flatnonzero(joins_links & program.priced)
    ends = layout.link_ends[link[junctions]]
    other_ends = layout.link_ends[last_link[junctions]]
    site[junctions] = np.where((ends[:, :1] == other_ends).any(axis=1), ends[:, 0], ends[:, 1])
    link[joins_links] = -1
    site[link >= 0] = layout.link_ends[link[link >= 0], 1]

    indicator_rows = np.flatnonzero(program.indicator >= 0)
    indicator = program.indicator[indicator_rows]
    with_outside_binary = indicator_rows[
        (layout.site[indicator] != site[indicator_rows]) | (layout.link[indicator] != link[indicator_rows])
    ]
    site[with_outside_binary] = link[with_outside_binary] = -1
    return site, link
