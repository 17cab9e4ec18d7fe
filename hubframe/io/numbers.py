"""Cells to numbers, with a decimal point or comma and any thousands mark."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.io.sheet import Cell, Column

Decimal: TypeAlias = Literal[".", ","] | None

MISSING = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none"}
SPACES = " \xa0\u2009\u202f'\u2019"
OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    group = f"[{OTHER[mark]}{SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # or as in India
    return re.compile(rf"[-+\u2212]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+\u2212]?\d+)?", re.ASCII)


PATTERNS = {mark: _pattern(mark) for mark in OTHER}
CLEANED = {mark: str.maketrans(f"{mark}\u2212", ".-", OTHER[mark] + SPACES) for mark in OTHER}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(pattern.fullmatch(cell) for pattern in PATTERNS.values())


def read_numbers(columns: Sequence[Column], decimal: Decimal, separator: str | None) -> list[NDArray[np.float64]]:
    """Return each column as numbers, with NaN where a cell is missing.

    A cell such as 1,234 takes its decimal mark from cells that can be read only one way: those of
    its own column, or else those of the others.
    """
    if decimal not in (None, *OTHER):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
    marks = [_marks(column, decimal) for column in columns]
    shown = {mark for own in marks if len(own) == 1 for mark in own}
    values = []
    for column, own in zip(columns, marks, strict=True):
        if len(own) > 1 and len(shown) == 1:
            own = shown
        if len(own) > 1:
            # Between commas, a point is the decimal mark of every program that writes CSV.
            doubt = re.compile("," if separator == "," and not shown else "[.,]")
            for row, cell in enumerate(column.cells):
                if isinstance(cell, str) and doubt.search(cell) and not is_missing(cell):
                    raise InputError(
                        f"{column.place(row)}: {cell!r} has a decimal mark or a thousands mark, and no other cell "
                        "shows which. Pass decimal='.' or decimal=','."
                    )
        values.append(_floats(column, max(own)))
    return values


def _marks(column: Column, decimal: Decimal) -> set[str]:
    """Return the decimal marks with which the whole column can be read."""
    texts = [cell for cell in dict.fromkeys(column.cells) if isinstance(cell, str) and cell.lower() not in MISSING]
    misfits = {
        mark: next((cell for cell in texts if not PATTERNS[mark].fullmatch(cell)), None) for mark in decimal or OTHER
    }
    if marks := {mark for mark, misfit in misfits.items() if misfit is None}:
        return marks
    if (word := next((cell for cell in texts if not is_number(cell)), None)) is not None:
        raise InputError(f"{column.place(column.cells.index(word))}: {word[:60]!r} is no number. Correct or clear it.")
    row = max(column.cells.index(misfit) for misfit in misfits.values())
    against = f"decimal={decimal!r}" if decimal else "the cells above it"
    raise InputError(
        f"{column.place(row)}: the decimal mark of {column.cells[row]!r} does not fit {against}. Use only one mark."
    )


def _floats(column: Column, mark: str) -> NDArray[np.float64]:
    known = {
        cell: (np.nan if cell.lower() in MISSING else float(cell.translate(CLEANED[mark])))
        if isinstance(cell, str)
        else cell
        for cell in set(column.cells)
    }
    values = np.fromiter(map(known.__getitem__, column.cells), float, len(column.cells)) + 0.0
    if np.isinf(values).any():
        raise InputError(f"{column.place(np.isinf(values).argmax())}: the number is too large. Correct it.")
    return values
