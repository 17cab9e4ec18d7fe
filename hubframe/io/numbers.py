"""Convert cells to numbers, with a decimal point or comma and any thousands separator."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.io.sheet import Cell, Column

DecimalMark: TypeAlias = Literal[".", ","] | None

MISSING_TEXTS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none"}
SPACES_AND_APOSTROPHES = " \xa0\u2009\u202f'\u2019"
# For each decimal mark, the characters that can separate thousands.
THOUSANDS_SEPARATORS = {".": "," + SPACES_AND_APOSTROPHES, ",": "." + SPACES_AND_APOSTROPHES}
DECIMAL_MARKS = tuple(THOUSANDS_SEPARATORS)


def _number_pattern(mark: str) -> re.Pattern[str]:
    sign = r"[-+\u2212]?"
    separator = f"[{THOUSANDS_SEPARATORS[mark]}]"
    western_groups = rf"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"  # 1,234,567
    indian_groups = rf"[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"  # 12,34,567
    mantissa = rf"(?:\d+|{western_groups}|{indian_groups})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"{sign}(?:{mantissa})(?:[eE]{sign}\d+)?", re.ASCII)


NUMBER_PATTERNS = {mark: _number_pattern(mark) for mark in DECIMAL_MARKS}
TO_PYTHON_SYNTAX = {mark: str.maketrans(f"{mark}\u2212", ".-", THOUSANDS_SEPARATORS[mark]) for mark in DECIMAL_MARKS}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING_TEXTS


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(pattern.fullmatch(cell) for pattern in NUMBER_PATTERNS.values())


def is_number_or_missing(cell: Cell) -> bool:
    return is_number(cell) or is_missing(cell)


def read_numbers(
    columns: Sequence[Column], decimal: DecimalMark, separator: str | None
) -> dict[str, NDArray[np.float64]]:
    """Return the numbers of each column by heading, with NaN where a cell is missing.

    An ambiguous cell such as 1,234 takes its decimal mark from the unambiguous cells of its column,
    or else from those of the other columns.
    """
    if decimal not in (None, *DECIMAL_MARKS):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
    marks_by_column = [_possible_marks(column, decimal) for column in columns]
    certain_marks = {max(marks) for marks in marks_by_column if len(marks) == 1}
    numbers = {}
    for column, marks in zip(columns, marks_by_column, strict=True):
        if len(marks) > 1 and len(certain_marks) == 1:
            marks = certain_marks
        if len(marks) > 1:
            # Every program that separates cells with commas uses the decimal point.
            point_is_decimal = separator == "," and not certain_marks
            _check_unambiguous(column, re.compile("," if point_is_decimal else "[.,]"))
        numbers[column.name] = _to_floats(column, "." if "." in marks else ",")
    return numbers


def _check_unambiguous(column: Column, ambiguous_mark: re.Pattern[str]) -> None:
    for row, cell in enumerate(column.cells):
        if isinstance(cell, str) and ambiguous_mark.search(cell) and not is_missing(cell):
            raise InputError(
                f"{column.place(row)}: {cell!r} has a decimal mark or a thousands separator, and no other cell "
                "shows which. Pass decimal='.' or decimal=','."
            )


def _possible_marks(column: Column, decimal: DecimalMark) -> set[str]:
    """Return the decimal marks with which the whole column can be read."""
    texts = [
        cell for cell in dict.fromkeys(column.cells) if isinstance(cell, str) and cell.lower() not in MISSING_TEXTS
    ]
    marks: set[str] = set()
    mismatches = []
    for mark in decimal or DECIMAL_MARKS:
        mismatch = next((text for text in texts if not NUMBER_PATTERNS[mark].fullmatch(text)), None)
        if mismatch is None:
            marks.add(mark)
        else:
            mismatches.append(mismatch)
    if marks:
        return marks
    for text in texts:
        if not is_number(text):
            place = column.place(column.cells.index(text))
            raise InputError(f"{place}: {text[:60]!r} is no number. Correct or clear it.")
    row = max(column.cells.index(mismatch) for mismatch in mismatches)
    reference = f"decimal={decimal!r}" if decimal else "the cells above it"
    raise InputError(
        f"{column.place(row)}: the decimal mark of {column.cells[row]!r} does not match {reference}. Use only one mark."
    )


def _to_floats(column: Column, mark: str) -> NDArray[np.float64]:
    value_by_cell: dict[Cell, float] = {}
    for cell in set(column.cells):
        if not isinstance(cell, str):
            value_by_cell[cell] = cell
        elif cell.lower() in MISSING_TEXTS:
            value_by_cell[cell] = np.nan
        else:
            value_by_cell[cell] = float(cell.translate(TO_PYTHON_SYNTAX[mark]))
    values = np.fromiter(map(value_by_cell.__getitem__, column.cells), float, len(column.cells))
    if np.isinf(values).any():
        raise InputError(f"{column.place(np.isinf(values).argmax())}: the number is too large. Correct it.")
    return values + 0.0  # turns -0.0 into 0.0
