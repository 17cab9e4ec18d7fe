"""Where a sheet of time series has its headings, its stamps and its values."""

from __future__ import annotations

import re
from dataclasses import dataclass

from hubframe.core.errors import InputError
from hubframe.io.numbers import is_missing, is_number
from hubframe.io.sheet import TOTAL, UNIT, Cell, Column, Sheet, named, plain, text_of
from hubframe.io.stamps import STAMP, is_date, is_time

HOUR_HEADINGS = {"hour", "hr", "hour ending", "hour of day", "stunde", "heure", "ora", "time", "zeit", "uhrzeit"}
END_HEADING = re.compile(r"(?<![a-z])(end|ende|ending|until|to|bis|fin)(?![a-z])", re.I)
DATE_HEADING = re.compile(r"date|datum|time|zeit|day|tag|stamp", re.I)


@dataclass(frozen=True)
class Layout:
    dates: Column
    times: Column | None
    values: list[Column]
    units: dict[str, str]  # from a row of units under the headings

    @property
    def heading(self) -> str:
        """That of the column with the time of day."""
        return (self.times or self.dates).name


def find_layout(sheet: Sheet, header_row: int | None, time_column: str | None) -> Layout:
    """Tell the table from titles above it, and from totals and notes below it."""
    rows = sheet.rows
    top = None if header_row is None else sheet.position(header_row)
    first, at = _first_record(sheet, 0 if top is None else top + 1)
    above = [row for row in rows[:first] if not _is_comment(row) or _filled(row) >= _filled(rows[first])]
    header: list[Cell] | None = None if top is None else rows[top]
    units: list[Cell] = []
    if len(above) > 1 and _filled(above[-2]) >= _filled(above[-1]) and _is_units(above[-1], above[-2], at):
        units = above.pop()
    if top is not None:
        first = top + 1 + bool(units)
    elif above and (_filled(above[-1]) > 1 or (above[-1][:1] == [""] and at == 0)):
        header = above[-1]
        # A first record whose stamp is spoilt must not pass for the headings.
        numeric = all(is_number(cell) or is_missing(cell) for place, cell in enumerate(header) if place != at)
        numeric &= not re.fullmatch(r"[^\d#]+", text_of(_cell(header, at)))
        if numeric and len(above) > 1 and _filled(above[-2]) >= len(header) - 1 and _filled(above[-2]) > 1:
            header, first = above[-2], first - 1
    last = len(rows)
    while last > first and _is_footer(rows[last - 1], at):
        last -= 1
    body = [row for row in range(first, last) if rows[row] != header and not _is_comment(rows[row])]
    columns = sheet.columns(header, body)
    dated = [
        each for each in columns if is_date(each.cells[0]) and (each.cells[0] == rows[body[0]][at] or _worded(each))
    ]
    dated.sort(key=lambda each: bool(END_HEADING.search(each.name)))
    dates = named(time_column, columns) if time_column is not None else (dated or columns)[0]
    clocks = [each for each in columns if is_time(each.cells[0]) and each not in dated and each is not dates]
    clocks = clocks or [each for each in columns if plain(each.name) in HOUR_HEADINGS and each is not dates]
    clocks.sort(key=lambda each: bool(END_HEADING.search(each.name)))
    midnights = all(not (found := STAMP.fullmatch(text_of(cell))) or _at_midnight(found) for cell in dates.cells)
    used = {each.name for each in (dates, *dated, *clocks)}
    return Layout(
        dates,
        clocks[0] if clocks and midnights else None,
        [each for each in columns if each.name not in used],
        {" ".join(text_of(name).split()): text_of(unit) for name, unit in zip(header or (), units, strict=False)},
    )


def _first_record(sheet: Sheet, start: int) -> tuple[int, int]:
    """Return the position of the first row of data, and of its date within it."""
    rows = sheet.rows
    for first in range(start, len(rows)):
        row = rows[first]
        dates = [at for at, cell in enumerate(row) if is_date(cell)]
        # Eight digits make a date only where nothing else does, and a heading says so or they come first.
        dates = [at for at in dates if not is_number(row[at])] or [
            at for at in dates if at == 0 or (first and DATE_HEADING.search(text_of(_cell(rows[first - 1], at))))
        ]
        if dates and any(is_number(cell) for at, cell in enumerate(row) if at != dates[0]):
            at = dates[0]
            if (
                at
                and first + 2 < len(rows)
                and not any(is_date(_cell(each, at)) for each in rows[first + 1 : first + 3])
            ):
                continue  # a title, such as "Export, 2025-01-31, 4711"
            while first > start and is_date(_cell(rows[first - 1], at)) and not _is_title(rows[first - 1], row, at):
                first -= 1
            return first, at
    raise InputError(
        f"{sheet.file}: no row holds both a date and a number. Write dates like 2025-01-31 13:00 (in a workbook, "
        "format them as dates) and numbers without units, or pass separator=."
    )


def _cell(row: list[Cell], at: int) -> Cell:
    return row[at] if at < len(row) else ""


def _filled(row: list[Cell]) -> int:
    return len(row) - row.count("")


def _worded(column: Column) -> bool:
    return not is_number(column.cells[0])


def _at_midnight(stamp: re.Match[str]) -> bool:
    return not int(stamp["hour"] or 0) + int(stamp["minute"] or 0)


def _is_title(row: list[Cell], record: list[Cell], at: int) -> bool:
    """Whether a row with a date in the stamps' column is one like "Exported, 2025-01-31"."""
    return any(row[place] != "" and not is_number(row[place]) and is_number(record[place]) for place in range(at))


def _is_comment(row: list[Cell]) -> bool:
    return text_of(row[0]).startswith("#") and not any(map(is_number, row))


def _is_units(row: list[Cell], above: list[Cell], at: int) -> bool:
    """Whether a row is one of units: it looks so, or the row above heads the stamps and all its other columns."""
    others = [cell for place, cell in enumerate(row) if place != at and not is_missing(cell)]
    under = _cell(row, at) == "" and DATE_HEADING.search(text_of(_cell(above, at))) and not any(map(is_number, others))
    return bool(under) or all(UNIT.fullmatch(text_of(cell)) for cell in others)


def _is_footer(row: list[Cell], at: int) -> bool:
    stamp = text_of(_cell(row, at))
    if stamp[:1].isdigit() or is_date(stamp):
        return False
    return any(TOTAL.fullmatch(text_of(cell)) for cell in row) or not any(map(is_number, row))
