"""Read a table with one row for each name, and make buildings from such a table and their demands."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from hubframe.components.building import Building
from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.errors import HubframeWarning, InputError, join_with_commas, suggest
from hubframe.io.files import FilePath
from hubframe.io.numbers import DecimalMark, is_missing, is_number, read_numbers
from hubframe.io.series import read_series
from hubframe.io.sheet import Column, clean_text, find_column, find_match, normalised, text_of
from hubframe.io.sheet_files import read_sheet
from hubframe.io.table_layout import default_name_column, find_columns

METRE_SUFFIX = re.compile(r"[ _/]*(?:(?<=[ _/])(?:in )?m[2²]?|[\[(] ?m[2²]? ?[\])])$", re.I)
ROOF_HEADING = re.compile("roof|dach", re.I)

Demand = pd.DataFrame | FilePath | Callable[[pd.Series], Any]


def read_table(
    path: FilePath,
    *,
    name_column: str | None = None,
    text_columns: Iterable[str] = (),
    decimal: DecimalMark = None,
    header_row: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with one row for each name, such as a table of buildings. The names, as text, are its index.

    A column is read as numbers if at least half of its filled cells are numbers. Empty cells are NaN.

    Args:
        path: A CSV file or an .xlsx workbook.
        name_column: The heading of the names. By default one such as "name" or "building", or else the first.
        text_columns: The headings of columns that stay text, such as house numbers.
        decimal: The decimal mark, "." or ",".
        header_row: The number of the row of headings, counted from 1. [-]
        sheet: The name of the sheet in a workbook.
        separator: The character between the cells of a text file.
        encoding: The code page of a text file that is not Unicode, such as "cp1250".
    """
    source = read_sheet(path, sheet=sheet, encoding=encoding, separator=separator)
    columns, units = find_columns(source, header_row)
    names = default_name_column(columns) if name_column is None else find_column(name_column, columns)
    index = _name_index(names)
    if isinstance(text_columns, str):
        text_columns = [text_columns]
    text_headings = {find_column(heading, columns).name for heading in text_columns}
    data_columns = [column for column in columns if column is not names]
    numeric = [column for column in data_columns if column.name not in text_headings and _is_mostly_numeric(column)]
    try:
        numbers = read_numbers(numeric, decimal, source.separator)
    except InputError as error:
        raise InputError(f"{error} If the column is text, name it in text_columns=.") from None
    data: dict[str, Any] = {}
    for column in data_columns:
        if column.name in numbers:
            data[column.name] = numbers[column.name]
        else:
            data[column.name] = [text_of(cell) or None for cell in column.cells]
    table = pd.DataFrame(data, index)
    if units is not None:
        table.attrs["units"] = units
    return table


def _name_index(names: Column) -> pd.Index:
    index = pd.Index([clean_text(cell) for cell in names.cells], name=names.name)
    for is_invalid, problem in ((index == "", "the name is missing"), (index.duplicated(), "the name occurs twice")):
        if is_invalid.any():
            place = names.place(is_invalid.argmax())
            raise InputError(f"{place}: {problem}. Give each row a unique name, or pass name_column=.")
    return index


def _is_mostly_numeric(column: Column) -> bool:
    number_count = sum(map(is_number, column.cells))
    value_count = sum(not is_missing(cell) for cell in column.cells)
    return number_count >= value_count / 2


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
    """Make a building from each row of a table.

    Args:
        table: A file for `read_table`, or a DataFrame that is indexed by the buildings' names.
        demand: The demand for each carrier: a DataFrame or a file for `read_series`, with a column for each
            building; or a function that takes a building's row and returns its demand. [kW]
        components: A function that takes a building's row and returns its components.
        x_column: The heading of the first coordinate, which is in m. By default "x", with or without its unit.
        y_column: The heading of the second coordinate, which is in m. By default "y", with or without its unit.
        roof_area_column: The heading of the roof area, which is in m2. By default "roof area", with or without
            its unit.
        options: Keywords for `read_table`.

    Examples:
        The school has 2000 m2 of floor and needs 0.02 kW of heat for each m2.

        >>> with open("buildings.csv", "w") as file:
        ...     print("name,floor,roof area [m2]", "school,2000,800", "hall,500,450", sep="\\n", file=file)
        >>> heat = hf.carriers.heat
        >>> school, hall = hf.read_buildings("buildings.csv", demand={heat: lambda row: 0.02 * row["floor"]})
        >>> print(school.name, school.roof_area, school.demand[heat])
        school 800.0 40.0
    """
    if isinstance(table, pd.DataFrame):
        if options:
            raise InputError(
                f"read_buildings: {join_with_commas(options)} is for a file, but the table is a DataFrame. Remove it."
            )
        rows = table
        place = "The building table"
    else:
        rows = read_table(table, **options)
        place = str(table)
    x = _metric_values(rows, "x", x_column, place)
    y = _metric_values(rows, "y", y_column, place)
    roof_areas = _metric_values(rows, "roof_area", roof_area_column, place)
    if roof_areas is None:
        _warn_of_unread_roof_area(rows, place)
    if (x is None) != (y is None):
        raise InputError(f"{place} has only one coordinate. Name both columns with x_column= and y_column=.")
    demands_by_carrier = {}
    for carrier, source in (demand or {}).items():
        demands_by_carrier[carrier] = _demand_of_each_building(source, rows, carrier)

    buildings = []
    for index, (name, row) in enumerate(rows.iterrows()):
        building_demand = {carrier: demands[index] for carrier, demands in demands_by_carrier.items()}
        building = Building(str(name), demand=building_demand or None)
        if x is not None and y is not None and not (pd.isna(x[index]) and pd.isna(y[index])):
            building.position = (x[index], y[index])
            building.coordinates()  # raises if one coordinate is missing
        if roof_areas is not None:
            if pd.isna(roof_areas[index]):  # None would mean an unlimited roof
                raise InputError(f"{place}: {building} has no roof area. Give it one, or 0.")
            building.roof_area = roof_areas[index]
        building_components = components(row) if components else ()
        if isinstance(building_components, Component):
            building_components = [building_components]
        buildings.append(building.add(*building_components))
    return buildings


def _metric_values(rows: pd.DataFrame, quantity: str, heading: str | None, place: str) -> list[float] | None:
    """Return a column in m or m2, or None if the table has no column for the quantity."""
    if heading is None:
        column = _default_column(rows, quantity, place)
        if column is None:
            return None
    else:
        column = find_match(heading, rows.columns)
        if column is None:
            raise InputError(f"{place} has no column {heading!r}. {suggest(heading, rows.columns)}")
    unit = rows.attrs.get("units", {}).get(column, "")
    if unit.strip("[]() ").lower() not in ("", "m", "m2", "m²"):
        raise InputError(f"{place}: the column {column!r} is in {unit}. Give it in m or m2.")
    if not pd.api.types.is_numeric_dtype(rows[column]):
        raise InputError(f"{place}: the column {column!r} holds text. Give numbers, without units.")
    return [float(value) for value in rows[column]]


def _default_column(rows: pd.DataFrame, quantity: str, place: str) -> str | None:
    """Return the heading that is the quantity's name, with or without a unit."""
    matches = [name for name in rows.columns if normalised(METRE_SUFFIX.sub("", str(name))) == normalised(quantity)]
    if len(matches) > 1:
        headings = join_with_commas(map(repr, matches))
        raise InputError(f"{place} has the columns {headings}. Choose one with {quantity}_column=.")
    return matches[0] if matches else None


def _warn_of_unread_roof_area(rows: pd.DataFrame, place: str) -> None:
    for heading in rows.columns:
        if ROOF_HEADING.search(str(heading)) and rows[heading].astype(str).str.match(r"\d").any():
            message = f"{place}: {heading!r} is not read, so roofs have no limit. Pass roof_area_column=."
            warnings.warn(message, HubframeWarning, stacklevel=3)
            return


def _demand_of_each_building(source: Demand, rows: pd.DataFrame, carrier: Carrier) -> list[Any]:
    if callable(source):
        return [source(row) for _, row in rows.iterrows()]
    demands = source if isinstance(source, pd.DataFrame) else read_series(source)
    place = f"The demand for {str(carrier)!r}" if isinstance(source, pd.DataFrame) else str(source)
    demand_by_heading = {}
    for name in rows.index:
        heading = name if name in demands.columns else find_match(name, demands.columns)
        if heading is None or heading in demand_by_heading:
            raise InputError(
                f"{place} has no column for the building {name!r}. Add one, with zeros if it has no such demand. "
                f"{suggest(name, demands.columns)}"
            )
        demand_by_heading[heading] = demands[heading]
    unused = [repr(heading) for heading in demands.columns if heading not in demand_by_heading]
    if unused:
        message = f"{place}: the table has no building {join_with_commas(unused)}, so that demand is left out."
        warnings.warn(message, HubframeWarning, stacklevel=3)
    return list(demand_by_heading.values())
