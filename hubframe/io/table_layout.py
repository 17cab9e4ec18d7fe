"""Find the headings, the units and the records in a sheet that has one row for each name."""

from __future__ import annotations

import warnings
from collections import Counter

from hubframe.core.errors import HubframeWarning
from hubframe.io.numbers import is_number
from hubframe.io.sheet import TOTAL_CELL, UNIT_CELL, Column, Row, Sheet, clean_text, filled_count, normalised, text_of

NAME_HEADINGS = ("name", "building", "building name", "gebäude", "id", "building id")
HEADER_SEARCH_ROWS = 30
SAMPLE_ROWS = 200
MAX_NAME_WORDS = 4  # a single cell with more words is a note


def find_columns(sheet: Sheet, header_row: int | None) -> tuple[list[Column], dict[str, str] | None]:
    """Return the columns without titles, totals and notes, and the units by heading if a row states them."""
    rows = sheet.rows
    header_position = _find_header(sheet) if header_row is None else sheet.header_position(header_row)
    header = rows[header_position]
    has_several_columns = filled_count(header) > 1
    start = header_position + 1
    end = len(rows)
    while end > start and _is_footer(sheet, end - 1, allow_notes=has_several_columns):
        end -= 1
    units = None
    if has_several_columns and end - start > 1 and _holds_units(rows[start]):
        units = {clean_text(heading): text_of(unit) for heading, unit in zip(header, rows[start], strict=False)}
        start += 1
    body = [position for position in range(start, end) if rows[position] != header]
    return sheet.columns(header, body), units


def default_name_column(columns: list[Column]) -> Column:
    """Return a column with a heading such as "name", or else the first column."""
    for heading in NAME_HEADINGS:
        for column in columns:
            if normalised(column.name) == heading:
                return column
    return columns[0]


def _find_header(sheet: Sheet) -> int:
    """Return the position of the header: a wide row of text above the first full row with numbers."""
    width = _typical_width(sheet.rows[-SAMPLE_ROWS:])
    rows = sheet.rows[:HEADER_SEARCH_ROWS]
    records = (position for position, row in enumerate(rows) if filled_count(row) >= width and _has_numbers(row))
    first_record = next(records, None)
    candidates = [position for position, row in enumerate(rows[:first_record]) if _can_be_header(row, width)]
    if not candidates:
        return first_record or 0
    # In a table without numbers, a cell "Building" further down is not a heading.
    likely = candidates[:1] if first_record is None else candidates
    with_name = [position for position in likely if _has_name_heading(rows[position], width)]
    return max(with_name or candidates, key=lambda position: filled_count(rows[position]))


def _typical_width(rows: list[Row]) -> int:
    """Return the most common number of filled cells. Rows with one cell count only if there are no others."""
    frequencies = Counter(filled_count(row) for row in rows)
    widths = [width for width in frequencies if width > 1]
    return max(widths, key=lambda width: (frequencies[width], width), default=1)


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row))


def _can_be_header(row: Row, table_width: int) -> bool:
    width = filled_count(row)
    if row[0] == "":
        width += 1  # the first column often has no heading
    min_width = max(table_width / 2, min(table_width, 2))
    return width >= min_width and not _has_numbers(row)


def _has_name_heading(row: Row, table_width: int) -> bool:
    return filled_count(row) >= table_width - 1 and any(normalised(cell) in NAME_HEADINGS for cell in row)


def _holds_units(row: Row) -> bool:
    return all(UNIT_CELL.fullmatch(text_of(cell)) for cell in row if cell != "")


def _is_footer(sheet: Sheet, position: int, *, allow_notes: bool) -> bool:
    """Whether a row is a total or a note. A note gives a warning."""
    texts = [text_of(cell) for cell in sheet.rows[position] if cell != ""]
    text = texts[0]
    looks_like_note = ": " in text or text[0] in "#*" or len(text.split()) > MAX_NAME_WORDS
    if allow_notes and len(texts) == 1 and looks_like_note:
        message = f"{sheet.file}, row {sheet.line_numbers[position]}: {text[:60]!r} looks like a note and is left out."
        warnings.warn(message, HubframeWarning, stacklevel=4)
        return True
    return TOTAL_CELL.fullmatch(text) is not None
