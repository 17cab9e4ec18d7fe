"""Writes a program in the free MPS format, with every digit of its numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from hubframe.solving.backends.other_solvers.job import StandardForm


def write_mps(form: StandardForm, folder: Path) -> str:
    """Write the file, and return its path. The columns are x0, x1, ... and the rows r0, r1, ..., in this order."""
    path = folder / "model.mps"
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in _lines(form))
    return str(path)


def _lines(form: StandardForm) -> Iterator[str]:
    yield "NAME hubframe FREE"  # CBC needs the last word
    yield "ROWS"
    yield " N cost"
    for row, sense in enumerate(form.senses):
        yield f" {sense} r{row}"
    yield "COLUMNS"
    yield from _columns(form)
    yield "RHS"
    for row, limit in enumerate(form.limits.tolist()):
        yield f" rhs r{row} {limit}"
    yield "BOUNDS"
    yield from _bounds(form)
    yield "ENDATA"


def _columns(form: StandardForm) -> Iterator[str]:
    matrix = form.matrix.tocsc()
    among_integers = False  # the last column is continuous, so it closes the last marker
    for column, cost in enumerate(form.cost.tolist()):
        if form.integer[column] != among_integers:
            among_integers = not among_integers
            marker = "INTORG" if among_integers else "INTEND"
            yield f" m{column} 'MARKER' '{marker}'"
        yield f" x{column} cost {cost}"
        entries = slice(matrix.indptr[column], matrix.indptr[column + 1])
        for row, coefficient in zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True):
            yield f" x{column} r{row} {coefficient}"


def _bounds(form: StandardForm) -> Iterator[str]:
    """State both bounds of each column, because solvers have different defaults for integers."""
    for column, (lower, upper) in enumerate(zip(form.lower.tolist(), form.upper.tolist(), strict=True)):
        if lower == upper:
            yield f" FX bound x{column} {lower}"
        elif math.isinf(lower) and math.isinf(upper):
            yield f" FR bound x{column}"
        else:
            yield f" MI bound x{column}" if math.isinf(lower) else f" LO bound x{column} {lower}"
            yield f" PL bound x{column}" if math.isinf(upper) else f" UP bound x{column} {upper}"
