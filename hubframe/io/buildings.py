"""Tables of named things, and buildings from such a table and their demands."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from hubframe.components.building import Building
from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.errors import HubframeWarning, InputError, join_with_commas, suggest
from hubframe.io.files import FilePath
from hubframe.io.numbers import Decimal, is_missing, is_number, read_numbers
from hubframe.io.series import read_series
from hubframe.io.sheet import TOTAL, UNIT, Sheet, matching, named, plain, read_sheet, text_of

NAME_HEADINGS = ("name", "building", "building name", "gebäude", "id", "building id")
UNIT_AT_END = re.compile(r"[ _/]*(?:(?<=[ _/])(?:in )?m[2²]?|[\[(] ?m[2²]? ?[\])])$", re.I)

Demand = pd.DataFrame | FilePath | Callable[[pd.Series], Any]


def read_table(
    path: FilePath,
    *,
    name_column: str | None = None,
    text_columns: Iterable[str] = (),
    decimal: Decimal = None,
    header_row: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with one row for each name, such as one of buildings. The names, as text, are its index.

    A column is read as numbers if at least half of its filled cells are numbers. Empty cells are NaN.

    Args:
        name_column: The heading of the names. By default one such as "name" or "building", or else the first.
        text_columns: Headings of columns that stay text, such as house numbers.

    The other keywords are those of `read_series`.
    """
    cells = read_sheet(path, sheet=sheet, encoding=encoding, separator=separator)
    top = _header(cells) if header_row is None else cells.position(header_row)
    header, last = cells.rows[top], len(cells.rows)
    wide = len(header) - header.count("") > 1
    while last > top + 1 and _is_footer(cells, last - 1, wide):
        last -= 1
    first = (
        top + 1 + (wide and top + 2 < last and all(UNIT.fullmatch(text_of(c)) for c in cells.rows[top + 1] if c != ""))
    )
    columns = cells.columns(header, [at for at in range(first, last) if cells.rows[at] != header])
    usual = [each for heading in NAME_HEADINGS for each in columns if plain(each.name) == heading]
    names = (usual or columns)[0] if name_column is None else named(name_column, columns)
    index = pd.Index([" ".join(text_of(cell).split()) for cell in names.cells], name=names.name)
    for flags, complaint in ((index == "", "the name is missing"), (index.duplicated(), "the name occurs twice")):
        if flags.any():
            raise InputError(
                f"{names.place(flags.argmax())}: {complaint}. Give each row its own, or pass name_column=."
            )
    texts = {named(each, columns).name for each in ([text_columns] if isinstance(text_columns, str) else text_columns)}
    others = [each for each in columns if each is not names]
    numeric = [
        each
        for each in others
        if each.name not in texts and 2 * sum(map(is_number, each.cells)) >= sum(not is_missing(c) for c in each.cells)
    ]
    try:
        numbers = dict(
            zip((each.name for each in numeric), read_numbers(numeric, decimal, cells.separator), strict=True)
        )
    except InputError as error:
        raise InputError(f"{error} If the column is text, name it in text_columns=.") from None
    data = {each.name: numbers.get(each.name, [text_of(cell) or None for cell in each.cells]) for each in others}
    table = pd.DataFrame(data, index)
    if first > top + 1:
        table.attrs["units"] = {
            text_of(name): text_of(unit) for name, unit in zip(header, cells.rows[top + 1], strict=False)
        }
    return table


def _header(sheet: Sheet) -> int:
    """Return the position of the row of headings: a wide row of words above the first full row with numbers."""
    counts = [len(row) - row.count("") for row in sheet.rows]
    usual = max(Counter(counts[-200:]).most_common(), key=lambda entry: (entry[1] * (entry[0] > 1), entry[0]))[0]
    top = range(min(len(counts), 30))
    record = next((at for at in top if counts[at] >= usual and any(map(is_number, sheet.rows[at]))), None)
    worded = [
        at
        for at in top[:record]
        if counts[at] + (sheet.rows[at][0] == "") >= max(usual / 2, min(usual, 2))
        and not any(map(is_number, sheet.rows[at]))
    ]
    if not worded:
        return record or 0
    # In a table of words alone, a cell "Building" further down is no heading.
    likely = worded if record is not None else worded[:1]
    with_name = [
        at for at in likely if counts[at] >= usual - 1 and any(plain(c) in NAME_HEADINGS for c in sheet.rows[at])
    ]
    return max(with_name or worded, key=counts.__getitem__)


def _is_footer(sheet: Sheet, at: int, wide: bool) -> bool:
    filled = [text_of(cell) for cell in sheet.rows[at] if cell != ""]
    if wide and len(filled) == 1 and (": " in filled[0] or filled[0][0] in "#*" or len(filled[0].split()) > 4):
        message = f"{sheet.file}, row {sheet.lines[at]}: {filled[0][:60]!r} is taken for a note, and left out."
        warnings.warn(message, HubframeWarning, stacklevel=3)
        return True
    return TOTAL.fullmatch(filled[0]) is not None


def read_buildings(
    table: FilePath | pd.DataFrame,
    *,
    demand: Mapping[Carrier, Demand] | None = None,
    components: Callable[[pd.Series], Iterable[Component]] | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    roof_area_column: str | None = None,
    **options: Any,
) -> list[Building]:
    """Make a building of each row of a table, given as a file or as a DataFrame indexed by name.

    Args:
        demand: For each carrier, kW with a column for each building, as a DataFrame or a file for
            `read_series`; or a function that takes a building's row and returns its demand.
        components: A function that takes a building's row and returns its components.
        x_column: The heading of the position's first coordinate, in metres. By default "x", with or without its unit.
        y_column: The same for the second.
        roof_area_column: The heading of the roof's m2. By default "roof area", with or without its unit.
        options: They go to `read_table`.
    """
    if isinstance(table, pd.DataFrame) and options:
        raise InputError(
            f"read_buildings: {join_with_commas(options)} is for a file, and the table is a DataFrame. Drop it."
        )
    rows = table if isinstance(table, pd.DataFrame) else read_table(table, **options)
    place = "The building table" if isinstance(table, pd.DataFrame) else str(table)
    given = {"x": x_column, "y": y_column, "roof_area": roof_area_column}
    east, north, roofs = (_numbers(rows, keyword, heading, place) for keyword, heading in given.items())
    if (east is None) != (north is None):
        raise InputError(f"{place} has only one coordinate. Name both columns with x_column= and y_column=.")
    loads = {carrier: _by_building(source, rows, carrier) for carrier, source in (demand or {}).items()}
    buildings = []
    for at, (name, row) in enumerate(rows.iterrows()):
        building = Building(str(name), demand={carrier: own[at] for carrier, own in loads.items()} or None)
        if east is not None and north is not None and not (pd.isna(east[at]) and pd.isna(north[at])):
            building.position = (east[at], north[at])
            building.coordinates()
        if roofs is not None:
            if pd.isna(roofs[at]):  # None would be a roof without limit
                raise InputError(f"{place}: {building} has no roof area. Give it one, or 0.")
            building.roof_area = roofs[at]
        own = components(row) if components else ()
        buildings.append(building.add(*([own] if isinstance(own, Component) else own)))
    return buildings


def _numbers(rows: pd.DataFrame, keyword: str, heading: str | None, place: str) -> list[float] | None:
    if heading is not None:
        if (found := matching(heading, rows.columns)) is None:
            raise InputError(f"{place} has no column {heading!r}. {suggest(heading, rows.columns)}")
    else:
        alike = [each for each in rows.columns if plain(UNIT_AT_END.sub("", str(each))) == plain(keyword)]
        near = [each for each in rows.columns if keyword == "roof_area" and re.search("roof|dach", str(each), re.I)]
        near = [each for each in near if rows[each].astype(str).str.match(r"\d").any()]
        if not alike and near:
            message = f"{place}: {near[0]!r} is not read, so roofs have no limit. Pass roof_area_column=."
            warnings.warn(message, HubframeWarning, stacklevel=4)
        if len(alike) > 1:
            raise InputError(
                f"{place} has the columns {join_with_commas(map(repr, alike))}. Choose one with {keyword}_column=."
            )
        if not alike:
            return None
        found = alike[0]
    if (unit := rows.attrs.get("units", {}).get(found, "")).strip("[]() ").lower() not in ("", "m", "m2", "m²"):
        raise InputError(f"{place}: the column {found!r} is in {unit}. Give it in m or m2.")
    if not pd.api.types.is_numeric_dtype(rows[found]):
        raise InputError(f"{place}: the column {found!r} holds text. Give numbers, without units.")
    return [float(each) for each in rows[found]]


def _by_building(source: Demand, rows: pd.DataFrame, carrier: Carrier) -> list[Any]:
    if callable(source):
        return [source(row) for _, row in rows.iterrows()]
    loads = source if isinstance(source, pd.DataFrame) else read_series(source)
    place = f"The demand for {str(carrier)!r}" if isinstance(source, pd.DataFrame) else str(source)
    headings: dict[Any, object] = {}
    for name in rows.index:
        found = name if name in loads.columns else matching(name, loads.columns)
        if found is None or found in headings:
            raise InputError(
                f"{place} has no column for the building {name!r}. Add one, of zeros if it has no such demand. "
                f"{suggest(name, loads.columns)}"
            )
        headings[found] = name
    if unused := [repr(each) for each in loads.columns if each not in headings]:
        warnings.warn(
            f"{place}: the table has no building {join_with_commas(unused)}, so that demand is left out.",
            HubframeWarning,
            stacklevel=4,
        )
    return [loads[each] for each in headings]
