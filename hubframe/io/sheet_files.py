"""Read a CSV file or an Excel workbook into a `Sheet`."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hubframe.core.errors import InputError, suggest
from hubframe.core.size_limits import size_limits
from hubframe.core.warning_filters import ignoring
from hubframe.io.encoding import decode
from hubframe.io.files import FilePath, existing_file, read_bytes
from hubframe.io.sheet import Cell, Row, Sheet, filled_count, find_match

SEPARATORS = "\t;|,"  # the comma is last, because it also occurs within numbers and names
SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[^\r\n]*', re.I)  # a first line that Excel understands
OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
ZIP_SIGNATURE = b"PK\x03\x04"
SAMPLE_ROWS = 200
SAMPLE_CHARACTERS = 131_000  # just below the csv module's limit for one cell
EXCEL_DAY_ONE = datetime.date(1900, 1, 1)


def read_sheet(path: FilePath, *, sheet: str | None, encoding: str | None, separator: str | None) -> Sheet:
    """Read a file. Its content decides the format, not its extension."""
    file = existing_file(path)
    content = read_bytes(file)
    if content.startswith(OLD_WORKBOOK_SIGNATURE):
        raise InputError(f"{file} is an old or a password-protected workbook. Save it as a plain .xlsx file.")
    if content.startswith(ZIP_SIGNATURE):
        if encoding or separator:
            raise InputError(f"{file} is a workbook, which has no encoding or separator. Remove that keyword.")
        return _without_blank_rows(file, _workbook_rows(content, file, sheet), separator)
    if sheet is not None:
        raise InputError(f"{file} is a text file, which has no sheets. Remove sheet=.")
    text = decode(content, file, encoding)
    size_limits.check("rows", max(text.count("\n"), text.count("\r")), f"{file} has {{}} rows", "Split it")
    if hint := SEPARATOR_HINT.match(text):
        text = text[hint.end() :]
        separator = separator or hint[1]
    if separator is None:
        separator = find_separator(text)
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"{file}: separator is {separator!r}. Give one character, such as ';'.")
    size_limits.check("cells", text.count(separator), f"{file} has about {{}} cells", "Split it")
    return _without_blank_rows(file, _text_rows(text, file, separator), separator)


def find_separator(text: str) -> str:
    """Return the separator that splits the largest number of the first rows into equally many cells."""

    def consistent_rows(separator: str) -> int:
        sample = io.StringIO(text[:SAMPLE_CHARACTERS], newline="")
        reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        widths = Counter(len(row) for row in itertools.islice(reader, SAMPLE_ROWS) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {separator: consistent_rows(separator) for separator in SEPARATORS}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ";"


def _without_blank_rows(file: Path, numbered_rows: Iterable[tuple[int, Row]], separator: str | None) -> Sheet:
    rows = []
    line_numbers = []
    for line_number, row in numbered_rows:
        if filled_count(row):
            rows.append(row)
            line_numbers.append(line_number)
    if not rows:
        raise InputError(f"{file} is empty. Name a file with a table in it.")
    return Sheet(file, rows, line_numbers, separator)


def _text_rows(text: str, file: Path, separator: str) -> Iterator[tuple[int, Row]]:
    # After an unclosed quote, the csv module silently reads the rest of the file as one cell.
    # That cell then ends in the end marker.
    end_marker = "\n\n"
    reader = csv.reader(io.StringIO(text + end_marker, newline=""), delimiter=separator, skipinitialspace=True)
    line_number = 1
    try:
        for row in reader:
            if row and row[-1].endswith(end_marker) and next(reader, None) is None:
                raise csv.Error
            yield line_number, list(map(str.strip, row))
            line_number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{file}, row {line_number}: a quote is opened and never closed. Close or remove it."
        ) from None


def _workbook_rows(content: bytes, file: Path, sheet_name: str | None) -> Iterator[tuple[int, Row]]:
    import openpyxl  # slow to import

    try:
        unpacked_bytes = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        size_limits.check("file_bytes", unpacked_bytes, f"{file} unpacks to {{}} bytes", "Split it")
        with ignoring(UserWarning):  # about styles and other parts without values
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows = _worksheet_rows(_select_worksheet(workbook, file, sheet_name), file)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no exception class of its own
        raise InputError(f"{file} is damaged, or is not an .xlsx workbook ({error}). Save it again as .xlsx.") from None
    width = max(map(len, rows), default=0)
    padded_rows = (row + [""] * (width - len(row)) for row in rows)
    return enumerate(padded_rows, 1)


def _worksheet_rows(worksheet: Any, file: Path) -> list[Row]:
    rows = []
    cell_count = 0
    for line_number, values in enumerate(worksheet.iter_rows(values_only=True), 1):
        cell_count += len(values)
        size_limits.check("rows", line_number, f"{file} has {{}} rows or more", "Split it")
        size_limits.check("cells", cell_count, f"{file} has {{}} cells or more", "Split it")
        rows.append([_as_cell(value) for value in values])
    return rows


def _select_worksheet(workbook: Any, file: Path, name: str | None) -> Any:
    """Return the worksheet with this name, or else the only one that contains a table."""
    worksheets = {worksheet.title: worksheet for worksheet in workbook.worksheets}
    for worksheet in worksheets.values():
        worksheet.reset_dimensions()  # some programs write wrong dimensions, which would truncate the table
    if name is not None:
        title = find_match(name, worksheets)
        if title is None:
            raise InputError(f"{file} has no sheet {name!r}. {suggest(name, worksheets)}")
        return worksheets[title]
    titles = [title for title, worksheet in worksheets.items() if _has_table(worksheet)]
    if len(titles) > 1:
        raise InputError(f"{file} has tables on several sheets: {', '.join(map(repr, titles))}. Name one with sheet=.")
    return worksheets[titles[0]] if titles else workbook.worksheets[0]


def _has_table(worksheet: Any) -> bool:
    """Whether the sheet is visible and has at least two rows with at least two values."""
    if worksheet.sheet_state != "visible":
        return False
    rows = itertools.islice(worksheet.iter_rows(values_only=True), SAMPLE_ROWS)
    wide_rows = sum(len(row) - row.count(None) > 1 for row in rows)
    return wide_rows > 1


def _as_cell(value: object) -> Cell:
    """Return a number as a float, and any other value as the text that a CSV file would contain."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    # Excel counts in days, so times that were filled down are off by milliseconds. Round them to seconds.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        if value.date() == EXCEL_DAY_ONE and value.hour == value.minute == 0:
            return "24:00"
        return (value + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if value is None else str(value).strip()
