"""A CSV file or an Excel sheet as rows of cells, before anything is known about their meaning."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from hubframe.core.errors import InputError, suggest
from hubframe.core.size_limits import size_limits
from hubframe.io.files import FilePath, decoded, existing, read_bytes

Cell: TypeAlias = str | float  # only a workbook knows which cells are numbers

SEPARATORS = "\t;|,"  # a comma is last, as it also occurs within numbers and names
_MEASURE = r"(?:[kmg]?wh?|[mg]j)(?:[_ ]?(?:th|el))?|k?g|t|(?:°|deg ?)c|%|k?m[23²³]?|ft[2²]?|bar|[€$£]|eur|chf|usd|ct"
UNIT = re.compile(rf"[\[(].*[\])]|(?:{_MEASURE})(?:/[\w ]+)?", re.I)
TOTAL = re.compile(
    r"((grand )?totals?|sum|summe|(ins)?gesamt(summe)?|somme|totale|mean|average|mittelwert|(min|max)(\.|imum)?)"
    r"\s*([(\[].*)?:?",
    re.I,
)


@dataclass(frozen=True)
class Column:
    """The cells under one heading, with what a message needs to point at them."""

    file: Path
    name: str
    cells: Sequence[Cell]
    lines: Sequence[int]

    def place(self, row: Any) -> str:
        return f"{self.file}, row {self.lines[row]}, column {self.name!r}"


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, with their numbers in the file."""

    file: Path
    rows: list[list[Cell]]
    lines: list[int]
    separator: str | None  # None in a workbook

    def position(self, line: int) -> int:
        if line not in self.lines:
            raise InputError(f"{self.file}: header_row is {line!r}, but that row is empty. Rows count from 1.")
        return self.lines.index(line)

    def columns(self, header: Sequence[Cell] | None, positions: Sequence[int]) -> list[Column]:
        """Return the rows at `positions` as columns. Those with neither heading nor content are left out."""
        rows, lines = [self.rows[at] for at in positions], [self.lines[at] for at in positions]
        if not rows:
            raise InputError(f"{self.file} has no rows under its headings. Check header_row= and sheet=.")
        columns: dict[str, Column] = {}
        for at, cells in enumerate(itertools.zip_longest(*rows, header or (), fillvalue="")):
            name, cells = " ".join(text_of(cells[-1]).split()), cells[:-1]
            filled = next((row for row, cell in enumerate(cells) if cell != ""), None)
            if filled is None and not name:
                continue
            if header is not None and filled is not None and at >= len(header):
                raise InputError(
                    f"{self.file}, row {lines[filled]} has more cells than there are headings. Put quotes around "
                    "cells that hold the separator, or pass separator= or header_row=."
                )
            name = name or f"column {at + 1}"
            if name in columns:
                raise InputError(f"{self.file} has two columns named {name!r}. Rename one.")
            columns[name] = Column(self.file, name, cells, lines)
        return list(columns.values())


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def plain(name: object) -> str:
    """Return a name as it is compared: without case, and with any run of spaces or underscores as one space."""
    return " ".join(str(name).casefold().replace("_", " ").split())


def matching(name: object, known: Iterable[Any]) -> Any:
    """Return the one of `known` that is `name`, exactly or else in any letter case; or None."""
    every = list(known)
    alike = [each for each in every if str(each) == str(name)] or [each for each in every if plain(each) == plain(name)]
    return alike[0] if len(alike) == 1 else None


def named(name: object, columns: Sequence[Column]) -> Column:
    by_name = {column.name: column for column in columns}
    if (found := matching(name, by_name)) is None:
        raise InputError(f"{columns[0].file} has no column {name!r}. {suggest(name, by_name)}")
    return by_name[found]


def read_sheet(path: FilePath, *, sheet: str | None, encoding: str | None, separator: str | None) -> Sheet:
    """Read a file by its content, whatever its name ends in."""
    file = existing(path)
    content = read_bytes(file)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is an old or a password-protected workbook. Save it as a plain .xlsx file.")
    numbered: Iterator[tuple[int, list[Cell]]]
    if content.startswith(b"PK\x03\x04"):
        if encoding or separator:
            raise InputError(f"{file} is a workbook, which has no encoding or separator. Drop that keyword.")
        numbered = _workbook_rows(content, file, sheet)
    else:
        if sheet is not None:
            raise InputError(f"{file} is a text file, which has no sheets. Drop sheet=.")
        text = decoded(content, file, encoding)
        size_limits.hold("rows", max(text.count("\n"), text.count("\r")), f"{file} has {{}} rows", "Split it")
        if stated := re.match(r'"?sep=(.)"?[^\r\n]*', text, re.I):  # Excel's own hint
            text, separator = text[stated.end() :], separator or stated[1]
        separator = find_separator(text) if separator is None else separator
        if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
            raise InputError(f"{file}: separator is {separator!r}. Give one character, such as ';'.")
        size_limits.hold("cells", text.count(separator), f"{file} has about {{}} cells", "Split it")
        numbered = _text_rows(text, file, separator)
    kept = [(line, row) for line, row in numbered if row.count("") < len(row)]
    if not kept:
        raise InputError(f"{file} is empty. Name a file with a table in it.")
    return Sheet(file, [row for _, row in kept], [line for line, _ in kept], separator)


def find_separator(text: str) -> str:
    """Return the separator that splits the most of the first rows into equally many cells."""

    def agreement(separator: str) -> int:
        reader = csv.reader(io.StringIO(text[:131_000], newline=""), delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in itertools.islice(reader, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ";"


def _text_rows(text: str, file: Path, separator: str) -> Iterator[tuple[int, list[Cell]]]:
    # An open quote would swallow the rest of the file without a word.
    reader = csv.reader(io.StringIO(text + "\n\n", newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\n\n") and next(reader, None) is None:
                raise csv.Error
            yield line, list(map(str.strip, row))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{file}, row {line}: a quote is opened and never closed. Close or remove it.") from None


def _workbook_rows(content: bytes, file: Path, sheet: str | None) -> Iterator[tuple[int, list[Cell]]]:
    import openpyxl  # slow to import

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        size_limits.hold("file_bytes", unpacked, f"{file} unpacks to {{}} bytes", "Split it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and other parts that hold no values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows, cells = [], 0
            for line, row in enumerate(_chosen(book, file, sheet).iter_rows(values_only=True), 1):
                size_limits.hold("rows", line, f"{file} has {{}} rows or more", "Split it")
                size_limits.hold("cells", cells := cells + len(row), f"{file} has {{}} cells or more", "Split it")
                rows.append([_cell(value) for value in row])
    except InputError:
        raise
    except Exception as error:  # the parser has no error of its own
        raise InputError(f"{file} is damaged, or is no .xlsx workbook ({error}). Save it again as .xlsx.") from None
    width = max(map(len, rows), default=0)
    return enumerate((row + [""] * (width - len(row)) for row in rows), 1)


def _chosen(book: Any, file: Path, name: str | None) -> Any:
    sheets = {each.title: each for each in book.worksheets}
    for each in sheets.values():
        each.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    if name is not None:
        if (found := matching(name, sheets)) is None:
            raise InputError(f"{file} has no sheet {name!r}. {suggest(name, sheets)}")
        return sheets[found]

    def is_table(sheet: Any) -> bool:
        rows = itertools.islice(sheet.iter_rows(values_only=True), 200)
        return sheet.sheet_state == "visible" and sum(len(row) - row.count(None) > 1 for row in rows) > 1

    tables = [title for title, each in sheets.items() if is_table(each)] or list(sheets)[:1]
    if len(tables) > 1:
        raise InputError(f"{file} has tables on several sheets: {', '.join(map(repr, tables))}. Name one with sheet=.")
    return sheets[tables[0]]


def _cell(value: object) -> Cell:
    """Return a number as it is, and all else as the text that a CSV file would hold."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    # Excel counts in days, so times that were filled down are off by milliseconds.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        if value.date() == datetime.date(1900, 1, 1) and not value.hour + value.minute:
            return "24:00"
        return (value + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if value is None else str(value).strip()
