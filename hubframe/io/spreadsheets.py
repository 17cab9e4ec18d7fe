"""Write tables to CSV and Excel. Text is never written as a formula."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hubframe.core.errors import InputError
from hubframe.io.files import FilePath, as_path, atomic_write

EXCEL_MAX_ROWS = 1_048_576
EXCEL_MAX_COLUMNS = 16_384
MAX_SIZED_COLUMNS = 200
MIN_COLUMN_WIDTH = 20  # characters
MAX_COLUMN_WIDTH = 50
FORMULA_START = re.compile(r"[\t\r]|\s*[=+\-@]")


def write_csv(tables: Mapping[str, pd.DataFrame], folder: FilePath, separator: str, decimal: str) -> None:
    """Write one file for each table."""
    if decimal not in (".", ",") or len(separator) != 1 or separator == decimal:
        raise InputError("to_csv: give '.' or ',' as decimal, and another single character as separator.")
    for name, table in tables.items():
        texts = table.select_dtypes(["object", "string"]).map(_escape_formula)
        safe_table = table.assign(**{str(heading): texts[heading] for heading in texts})
        safe_table = safe_table.rename(columns=_escape_formula)
        with atomic_write(as_path(folder) / f"{name}.csv") as temporary:
            # Without a byte-order mark, Excel assumes the computer's code page.
            safe_table.to_csv(temporary, index=False, sep=separator, decimal=decimal, encoding="utf-8-sig")


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and FORMULA_START.match(cell) else cell


def write_excel(tables: Mapping[str, pd.DataFrame], path: FilePath) -> None:
    """Write one sheet for each table."""
    import openpyxl  # slow to import

    if as_path(path).suffix.lower() != ".xlsx":
        raise InputError(f"to_excel: {path} would not open in Excel. Give a name that ends in .xlsx.")
    for name, table in tables.items():
        if len(table) >= EXCEL_MAX_ROWS or table.shape[1] > EXCEL_MAX_COLUMNS:
            raise InputError(f"to_excel: the table {name!r} is larger than a sheet. Pass series=False, or use to_csv.")
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        workbook = openpyxl.Workbook(write_only=True)
        for name, table in tables.items():
            _fill_sheet(workbook.create_sheet(name), table)
        workbook.save(file)


def _fill_sheet(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for column_number, heading in enumerate(table.columns[:MAX_SIZED_COLUMNS], 1):
        width = min(max(len(heading) + 2, MIN_COLUMN_WIDTH), MAX_COLUMN_WIDTH)
        sheet.column_dimensions[get_column_letter(column_number)].width = width
    for row in _rows(table):
        # Most cells are finite floats. They skip the conversion, for speed.
        cells = [value if type(value) is float and math.isfinite(value) else _excel_cell(sheet, value) for value in row]
        sheet.append(cells)


def _rows(table: pd.DataFrame) -> Iterator[Any]:
    yield table.columns
    yield from table.itertuples(index=False, name=None)


def _excel_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if pd.isna(value):
        return None
    if isinstance(value, float) or (isinstance(value, pd.Timestamp) and value.tz is not None):
        value = str(value)  # Excel has neither infinity nor time zones
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    cell.data_type = "s"
    cell.quotePrefix = bool(FORMULA_START.match(value))
    return cell
