"""Rows and columns of cells, before their meaning is known, and how their headings are matched."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from hubframe.core.errors import InputError, suggest

Cell: TypeAlias = str | float  # only a workbook knows which cells are numbers
Row: TypeAlias = list[Cell]

_UNITS = r"(?:[kmg]?wh?|[mg]j)(?:[_ ]?(?:th|el))?|k?g|t|(?:°|deg ?)c|%|k?m[23²³]?|ft[2²]?|bar|[€$£]|eur|chf|usd|ct"
UNIT_CELL = re.compile(rf"[\[(].*[\])]|(?:{_UNITS})(?:/[\w ]+)?", re.I)
TOTAL_CELL = re.compile(
    r"((grand )?totals?|sum|summe|(ins)?gesamt(summe)?|somme|totale|mean|average|mittelwert|(min|max)(\.|imum)?)"
    r"\s*([(\[].*)?:?",
    re.I,
)


@dataclass(frozen=True)
class Column:
    """The cells under one heading. The file and the line numbers are for error messages."""

    file: Path
    name: str
    cells: Sequence[Cell]
    line_numbers: Sequence[int]

    def place(self, row: Any) -> str:
        return f"{self.file}, row {self.line_numbers[row]}, column {self.name!r}"


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not blank, with their line numbers."""

    file: Path
    rows: list[Row]
    line_numbers: list[int]
    separator: str | None  # None in a workbook

    def header_position(self, header_row: int) -> int:
        """Return the position in `rows` of the row with this line number."""
        if header_row not in self.line_numbers:
            raise InputError(f"{self.file}: header_row is {header_row!r}, but that row is empty. Rows count from 1.")
        return self.line_numbers.index(header_row)

    def columns(self, header: Sequence[Cell] | None, positions: Sequence[int]) -> list[Column]:
        """Return the rows at `positions` as columns. Columns without heading and content are left out."""
        rows = [self.rows[position] for position in positions]
        line_numbers = [self.line_numbers[position] for position in positions]
        if not rows:
            raise InputError(f"{self.file} has no rows under its headings. Check header_row= and sheet=.")
        columns: dict[str, Column] = {}
        for position, cells_and_heading in enumerate(itertools.zip_longest(*rows, header or (), fillvalue="")):
            cells = cells_and_heading[:-1]
            name = clean_text(cells_and_heading[-1])
            first_filled = next((row for row, cell in enumerate(cells) if cell != ""), None)
            if first_filled is None and not name:
                continue
            if header is not None and first_filled is not None and position >= len(header):
                raise InputError(
                    f"{self.file}, row {line_numbers[first_filled]} has more cells than there are headings. Put quotes "
                    "around cells that contain the separator, or pass separator= or header_row=."
                )
            name = name or f"column {position + 1}"
            if name in columns:
                raise InputError(f"{self.file} has two columns named {name!r}. Rename one.")
            columns[name] = Column(self.file, name, cells, line_numbers)
        return list(columns.values())


def filled_count(row: Row) -> int:
    return len(row) - row.count("")


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def clean_text(cell: Cell) -> str:
    """Return the cell as text, with each run of white space as one space."""
    return " ".join(text_of(cell).split())


def normalised(name: object) -> str:
    """Return a name for comparison: in lower case, with each run of spaces or underscores as one space."""
    return " ".join(str(name).casefold().replace("_", " ").split())


def find_match(name: object, known: Iterable[Any]) -> Any:
    """Return the single item of `known` that equals `name`, exactly or else when normalised. Otherwise None."""
    candidates = list(known)
    matches = [candidate for candidate in candidates if str(candidate) == str(name)]
    if not matches:
        matches = [candidate for candidate in candidates if normalised(candidate) == normalised(name)]
    return matches[0] if len(matches) == 1 else None


def find_column(name: object, columns: Sequence[Column]) -> Column:
    by_name = {column.name: column for column in columns}
    heading = find_match(name, by_name)
    if heading is None:
        raise InputError(f"{columns[0].file} has no column {name!r}. {suggest(name, by_name)}")
    return by_name[heading]
