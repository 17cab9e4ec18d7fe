"""Tables to CSV and Excel, where text stays text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hubframe.core.errors import InputError
from hubframe.io.files import FilePath, as_path, replacing

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384
FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def write_csv(tables: Mapping[str, pd.DataFrame], folder: FilePath, separator: str, decimal: str) -> None:
    """Write one file for each table. Text that a spreadsheet would run gets an apostrophe in front."""
    if decimal not in (".", ",") or len(separator) != 1 or separator == decimal:
        raise InputError("to_csv: give '.' or ',' as decimal, and another single character as separator.")

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell

    for name, table in tables.items():
        texts = table.select_dtypes(["object", "string"]).map(guarded)
        safe = table.assign(**{str(each): texts[each] for each in texts}).rename(columns=guarded)
        with replacing(as_path(folder) / f"{name}.csv") as draft:
            # Excel takes a file without a byte-order mark for its own code page.
            safe.to_csv(draft, index=False, sep=separator, decimal=decimal, encoding="utf-8-sig")


def write_excel(tables: Mapping[str, pd.DataFrame], path: FilePath) -> None:
    """Write one sheet for each table."""
    import openpyxl  # slow to import
    from openpyxl.utils import get_column_letter

    if as_path(path).suffix.lower() != ".xlsx":
        raise InputError(f"to_excel: {path} would not open in Excel. Let its name end in .xlsx.")
    for name, table in tables.items():
        if len(table) >= EXCEL_ROWS or table.shape[1] > EXCEL_COLUMNS:
            raise InputError(f"to_excel: the table {name!r} is larger than a sheet. Pass series=False, or use to_csv.")
    with replacing(path) as draft, draft.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for at, heading in enumerate(table.columns[:200], 1):
                sheet.column_dimensions[get_column_letter(at)].width = min(max(len(heading) + 2, 20), 50)
            for row in _rows(table):
                sheet.append(
                    [cell if type(cell) is float and math.isfinite(cell) else _cell(sheet, cell) for cell in row]
                )
        book.save(file)


def _rows(table: pd.DataFrame) -> Iterator[Any]:
    yield table.columns
    yield from table.itertuples(index=False, name=None)


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if pd.isna(value):
        return None
    if isinstance(value, float) or (isinstance(value, pd.Timestamp) and value.tz is not None):
        value = str(value)  # Excel has neither infinity nor zones
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    cell.data_type, cell.quotePrefix = "s", bool(FORMULA.match(value))
    return cell
