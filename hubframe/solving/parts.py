"""Independent parts of a program, found in its matrix."""

from __future__ import annotations

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from hubframe.solving.program import Indices, Program

# Tiny parts are solved in batches, as each solve has a fixed price. Integers multiply each other's
# search, so a batch takes few of them.
BATCH_COLUMNS = 2000
BATCH_INTEGERS = 8


def find_parts(program: Program) -> list[tuple[Indices, Indices]]:
    """Return the rows and columns of each part, largest first. Every row must have a column or a switch."""
    rows, columns = program.matrix.shape
    entries, switched = program.matrix.tocoo(), np.flatnonzero(program.switch >= 0)
    paired = np.flatnonzero(program.opposite >= 0)
    start = np.concatenate([entries.row + columns, switched + columns, paired])
    end = np.concatenate([entries.col, program.switch[switched], program.opposite[paired]])
    links = scipy.sparse.csr_array((np.ones(len(start), dtype=bool), (start, end)), shape=(rows + columns,) * 2)
    count, piece = connected_components(links, directed=False)

    sizes = np.bincount(piece[:columns], minlength=count)
    integers = np.bincount(piece[:columns], program.integer, minlength=count)
    load = np.maximum(sizes / BATCH_COLUMNS, integers / BATCH_INTEGERS)
    load[np.bincount(piece[columns:], minlength=count) == 0] = 0  # a column in no row is no work
    # Lined up from large to small, a piece joins the batch in which it starts.
    order = np.argsort(-load, kind="stable")
    filled = np.minimum(load[order], 1).cumsum()
    batch = np.empty(count, dtype=np.intp)
    batch[order] = np.unique(np.append(0, filled[:-1]).astype(np.intp), return_inverse=True)[1]

    batch[load == 0] = 0

    def grouped(batches: Indices) -> list[Indices]:
        return np.split(
            np.argsort(batches, kind="stable"), np.bincount(batches, minlength=batch.max() + 1).cumsum()[:-1]
        )

    return list(zip(grouped(batch[piece[columns:]]), grouped(batch[piece[:columns]]), strict=True))
