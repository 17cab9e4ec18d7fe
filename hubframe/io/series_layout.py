"""Find the headings, the timestamps and the values in a sheet of time series."""

from __future__ import annotations

import re
from dataclasses import dataclass

from hubframe.core.errors import InputError
from hubframe.io.numbers import is_missing, is_number, is_number_or_missing
from hubframe.io.sheet import (
    TOTAL_CELL,
    UNIT_CELL,
    Cell,
    Column,
    Row,
    Sheet,
    clean_text,
    filled_count,
    find_column,
    normalised,
    text_of,
)
from hubframe.io.timestamps import TIMESTAMP, is_date, is_time

HOUR_HEADINGS = {"hour", "hr", "hour ending", "hour of day", "stunde", "heure", "ora", "time", "zeit", "uhrzeit"}
END_HEADING = re.compile(r"(?<![a-z])(end|ende|ending|until|to|bis|fin)(?![a-z])", re.I)
DATE_HEADING = re.compile(r"date|datum|time|zeit|day|tag|stamp", re.I)


@dataclass(frozen=True)
class Layout:
    """The columns of a table of time series, by their purpose."""

    dates: Column
    times: Column | None
    values: list[Column]
    units: dict[str, str]  # from a row of units under the headings

    @property
    def time_heading(self) -> str:
        """The heading of the column with the time of day."""
        return (self.times or self.dates).name


def find_layout(sheet: Sheet, header_row: int | None, time_column: str | None) -> Layout:
    """Separate the table from the titles above it, and from the totals and notes below it."""
    rows = sheet.rows
    header_position = None if header_row is None else sheet.header_position(header_row)
    start, date_position = _first_record(sheet, 0 if header_position is None else header_position + 1)
    rows_above = [row for row in rows[:start] if not _is_comment(row) or filled_count(row) >= filled_count(rows[start])]
    units = rows_above.pop() if _ends_with_units(rows_above, date_position) else []

    header = None
    if header_position is not None:
        header = rows[header_position]
        start = header_position + (2 if units else 1)
    elif rows_above and _can_be_header(rows_above[-1], date_position):
        if _ends_with_damaged_record(rows_above, date_position):
            rows_above.pop()
            start -= 1
        header = rows_above[-1]

    end = len(rows)
    while end > start and _is_footer(rows[end - 1], date_position):
        end -= 1
    body = [position for position in range(start, end) if rows[position] != header and not _is_comment(rows[position])]
    columns = sheet.columns(header, body)
    units_by_heading = {clean_text(heading): text_of(unit) for heading, unit in zip(header or (), units, strict=False)}
    return _classify_columns(columns, _cell(rows[body[0]], date_position), time_column, units_by_heading)


def _classify_columns(
    columns: list[Column], first_date: Cell, time_column: str | None, units: dict[str, str]
) -> Layout:
    date_columns = [column for column in columns if _holds_dates(column, first_date)]
    date_columns.sort(key=_marks_ends)  # prefer the starts of the steps
    dates = (date_columns or columns)[0] if time_column is None else find_column(time_column, columns)
    other_columns = [column for column in columns if column is not dates]
    time_columns = [column for column in other_columns if is_time(column.cells[0]) and column not in date_columns]
    if not time_columns:
        time_columns = [column for column in other_columns if normalised(column.name) in HOUR_HEADINGS]
    time_columns.sort(key=_marks_ends)
    times = None
    if time_columns and not any(map(_has_time_of_day, dates.cells)):
        times = time_columns[0]
    used_names = {column.name for column in (dates, *date_columns, *time_columns)}
    values = [column for column in columns if column.name not in used_names]
    return Layout(dates, times, values, units)


def _first_record(sheet: Sheet, start: int) -> tuple[int, int]:
    """Return the position of the first row of data, and the position of the date in that row."""
    rows = sheet.rows
    for position in range(start, len(rows)):
        record = rows[position]
        date_position = _date_position(record, rows[position - 1] if position else [])
        if date_position is None or not any(map(is_number, _other_cells(record, date_position))):
            continue
        next_rows = rows[position + 1 : position + 3]
        dates_follow = len(next_rows) < 2 or any(is_date(_cell(row, date_position)) for row in next_rows)
        if date_position > 0 and not dates_follow:
            continue  # a title, such as "Export, 2025-01-31, 4711"
        first = position
        while first > start and _is_record(rows[first - 1], record, date_position):
            first -= 1
        return first, date_position
    raise InputError(
        f"{sheet.file}: no row holds both a date and a number. Write dates like 2025-01-31 13:00 (in a workbook, "
        "format them as dates) and numbers without units, or pass separator=."
    )


def _date_position(row: Row, row_above: Row) -> int | None:
    positions = [position for position, cell in enumerate(row) if is_date(cell)]
    for position in positions:
        if not is_number(row[position]):
            return position
    # A number such as 20250131 is a date only if it is in the first column or has the heading of a date.
    for position in positions:
        if position == 0 or DATE_HEADING.search(text_of(_cell(row_above, position))):
            return position
    return None


def _cell(row: Row, position: int) -> Cell:
    return row[position] if position < len(row) else ""


def _other_cells(row: Row, date_position: int) -> Row:
    return row[:date_position] + row[date_position + 1 :]


def _holds_dates(column: Column, first_date: Cell) -> bool:
    cell = column.cells[0]
    return is_date(cell) and (cell == first_date or not is_number(cell))


def _marks_ends(column: Column) -> bool:
    return END_HEADING.search(column.name) is not None


def _has_time_of_day(cell: Cell) -> bool:
    """Whether the cell is a timestamp with a time other than 00:00."""
    match = TIMESTAMP.fullmatch(text_of(cell))
    return match is not None and (int(match["hour"] or 0) > 0 or int(match["minute"] or 0) > 0)


def _is_record(row: Row, known_record: Row, date_position: int) -> bool:
    """Whether a row has a date and is not a title such as "Exported, 2025-01-31"."""
    if not is_date(_cell(row, date_position)):
        return False
    cell_pairs = zip(row[:date_position], known_record, strict=False)
    return not any(cell != "" and not is_number(cell) and is_number(known_cell) for cell, known_cell in cell_pairs)


def _is_comment(row: Row) -> bool:
    return text_of(row[0]).startswith("#") and not any(map(is_number, row))


def _can_be_header(row: Row, date_position: int) -> bool:
    has_unnamed_date_column = date_position == 0 and row[:1] == [""]
    return filled_count(row) > 1 or has_unnamed_date_column


def _ends_with_units(rows: list[Row], date_position: int) -> bool:
    """Whether the last row holds units: it looks like units, or it holds only text under a complete header."""
    if len(rows) < 2:
        return False
    header, row = rows[-2:]
    if filled_count(header) < filled_count(row):
        return False
    cells = [cell for cell in _other_cells(row, date_position) if not is_missing(cell)]
    is_under_header = _cell(row, date_position) == "" and DATE_HEADING.search(text_of(_cell(header, date_position)))
    if is_under_header and not any(map(is_number, cells)):
        return True
    return all(UNIT_CELL.fullmatch(text_of(cell)) for cell in cells)


def _ends_with_damaged_record(rows: list[Row], date_position: int) -> bool:
    """Whether the last row is data with an unreadable timestamp, and the row above it is the header."""
    if len(rows) < 2:
        return False
    header, row = rows[-2:]
    has_numbers_only = all(map(is_number_or_missing, _other_cells(row, date_position)))
    has_word_for_date = re.fullmatch(r"[^\d#]+", text_of(_cell(row, date_position))) is not None
    return has_numbers_only and not has_word_for_date and filled_count(header) >= max(len(row) - 1, 2)


def _is_footer(row: Row, date_position: int) -> bool:
    timestamp = text_of(_cell(row, date_position))
    if timestamp[:1].isdigit() or is_date(timestamp):
        return False
    return any(TOTAL_CELL.fullmatch(text_of(cell)) for cell in row) or not any(map(is_number, row))
