"""Time series from CSV and Excel files."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from hubframe.core.errors import HubframeWarning, InputError, join_with_commas, suggest
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import HOUR, Timeline, stamp_text
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io.axis import NAME_ZONE, even_axis, zoned
from hubframe.io.files import FilePath
from hubframe.io.numbers import Decimal, is_missing, is_number, read_numbers
from hubframe.io.regrid import calendar, edges_of, moved
from hubframe.io.series_layout import END_HEADING, Layout, find_layout
from hubframe.io.sheet import Column, matching, named, plain, read_sheet
from hubframe.io.stamps import read_stamps

KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6}
KILOWATT_HOURS = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6}
AS_GIVEN = "as given"
# A unit of power or energy in a heading, but not one that a price, a factor or an irradiance is made with.
STATED_UNIT = re.compile(r"(?<![a-z])([kmg]wh?|wh|[mg]j|(?<=[\[(/_])w)(?:th|el)?(?![a-z]|[/_]m(?![a-z]))", re.I)
PER_UNIT = re.compile(
    r"([€$£]|(?<![a-z])(eur|chf|usd|gbp|cad|ct|rp|k?g|co2e?|per|price|preis))[/_ \[(]+[kmg]?[wj]", re.I
)


def read_series(
    path: FilePath,
    *,
    columns: Sequence[str] | None = None,
    unit: str | Mapping[str, str] | None = None,
    zone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    fill: Literal["linear", "previous", "zero"] | None = None,
    step_hours: float | None = None,
    even: bool = True,
    day_first: bool | None = None,
    decimal: Decimal = None,
    time_column: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of time series. Its index holds the starts of the steps, so it can be a district's time axis.

    What the file shows is found out. What it leaves open raises an `InputError` that names the keyword.

    Args:
        columns: The headings to read, in any letter case. By default all.
        unit: What the numbers are in, for all columns or by heading, so that they come out as kW:
            W, kW, MW or GW; Wh, kWh, MWh, GWh, MJ or GJ in each step; or "as given".
        zone: The time zone of the clock, such as "Europe/Berlin". Local time with daylight saving needs it.
        stamps: Whether a stamp is the "start" (the default) or the "end" of its step.
        fill: How to fill empty cells and missing rows. By default they are refused.
        step_hours: Bring the series to steps of this length. Energy is kept.
        even: If false, steps may differ in length, so no row can be found missing.
        day_first: Whether 01/02/2025 is 1 February.
        decimal: The decimal mark, "." or ",".
        time_column: The heading of the stamps. By default the first column of dates.
        header_row: The number of the row of headings, from 1.
        sheet: The name of a workbook's sheet.
        separator: The character between the cells of a text file.
        encoding: The code page of a text file that is not Unicode.
    """
    for name, value, choices in (
        ("stamps", stamps, ("start", "end")),
        ("fill", fill, ("linear", "previous", "zero")),
        ("day_first", day_first, (True, False)),
    ):
        if value not in (None, *choices):
            raise InputError(f"read_series: {name} is {value!r}. Choose from {join_with_commas(map(repr, choices))}.")
    cells = read_sheet(path, sheet=sheet, encoding=encoding, separator=separator)
    layout, file = find_layout(cells, header_row, time_column), cells.file
    read = read_stamps(layout.dates, layout.times, day_first, as_ends=stamps == "end")
    if stamps is None and (read.look_like_ends or END_HEADING.search(layout.heading)):
        raise InputError(
            f"{file}: the stamps {layout.heading!r}, from {read.clock.min():%H:%M} to {read.clock.max():%H:%M}, "
            "may mark the ends of their steps. Pass stamps='end', or stamps='start' if they do not."
        )
    if zone is not None and read.offsets is None and re.search(r"\b(utc|gmt)\b(?! ?[-+])", plain(layout.heading)):
        read = replace(read, offsets=np.zeros(len(read.clock)))
    chosen = _chosen(layout, columns)
    numbers = [each for each in layout.values if each in chosen or all(map(_numeric, each.cells[:50]))]
    # A column that is not asked for can still show the decimal mark, but must not stop the reading.
    try:
        values = read_numbers(chosen, decimal, cells.separator)
    except InputError as error:
        try:
            every = dict(
                zip((each.name for each in numbers), read_numbers(numbers, decimal, cells.separator), strict=True)
            )
        except InputError:
            raise error from None
        values = [every[each.name] for each in chosen]
    moments = zoned(read, zone, layout.dates, ends=stamps == "end")
    table = pd.DataFrame(np.column_stack(values), moments, [each.name for each in chosen]).sort_index()
    axis = even_axis(moments.sort_values(), file) if even else moments.sort_values()
    if fill is None:
        _refuse_gaps(chosen, values, axis.difference(moments))
    timeline = _steps(axis, stamps == "end", file)
    table = _in_kilowatts(table.reindex(axis).set_axis(timeline.index), unit, layout, timeline)
    if fill is not None:
        table = _filled(table, fill, file)
    return (table if step_hours is None else _on_steps(table, timeline, step_hours)).rename_axis("time")


def _numeric(cell: str | float) -> bool:
    return is_number(cell) or is_missing(cell)


def _chosen(layout: Layout, names: Sequence[str] | None) -> list[Column]:
    if not layout.values or (names is not None and not len(names)):
        raise InputError(f"{layout.dates.file}: there is no column of values. Check columns= and separator=.")
    if names is not None:
        wanted = [names] if isinstance(names, str) else names
        return list({(column := named(name, layout.values)).name: column for name in wanted}.values())
    notes = [
        each for each in layout.values if not any(map(is_number, each.cells)) and not all(map(is_missing, each.cells))
    ]
    if len(notes) == len(layout.values):
        return notes
    if notes:
        message = (
            f"{layout.dates.file}: the column {join_with_commas(repr(each.name) for each in notes)} holds no numbers"
        )
        warnings.warn(f"{message} and is left out. Name those to read with columns=.", HubframeWarning, stacklevel=3)
    return [each for each in layout.values if each not in notes]


def _refuse_gaps(columns: Sequence[Column], values: Sequence[np.ndarray], absent: pd.DatetimeIndex) -> None:
    advice = "Complete the file, or pass fill='linear', 'previous' or 'zero'."
    if len(absent):
        hint = f" {NAME_ZONE}" if absent.tz is None and absent[0].hour < 4 and absent[0].dayofweek >= 4 else ""
        raise InputError(
            f"{columns[0].file} has no row for {stamp_text(absent[0])} ({len(absent):,} missing in all). "
            f"{advice}{hint} If the steps differ in length, pass even=False."
        )
    for column, own in zip(columns, values, strict=True):
        if (empty := np.isnan(own)).any():
            raise InputError(f"{column.place(empty.argmax())} has no value ({empty.sum():,} missing in all). {advice}")


def _steps(axis: pd.DatetimeIndex, ends: bool, file: object) -> Timeline:
    if not ends:
        return calendar(axis)
    if len(axis) < 2:
        raise InputError(f"{file} has one row, so the start of its step is unknown. Stamp it with its start.")
    first = pd.DatetimeIndex([axis[0] - (axis.freq or axis[1] - axis[0])])
    return Timeline(axis - axis.freq if axis.freq else pd.DatetimeIndex(first.append(axis[:-1])), end=axis[-1])


def _in_kilowatts(
    table: pd.DataFrame, unit: str | Mapping[str, str] | None, layout: Layout, timeline: Timeline
) -> pd.DataFrame:
    file, hours = layout.dates.file, timeline.duration.values
    units = dict.fromkeys(table.columns, None if isinstance(unit, Mapping) else unit)
    for name, given in unit.items() if isinstance(unit, Mapping) else ():
        if (found := matching(name, units)) is None:
            raise InputError(f"{file}: unit names {name!r}, which is not read. {suggest(name, units)}")
        units[found] = given
    factors = {AS_GIVEN: 1.0, **KILOWATTS, **{name: factor / hours for name, factor in KILOWATT_HOURS.items()}}
    scaled = {}
    for name, own in units.items():
        if (known := matching(own or AS_GIVEN, factors)) is None:
            raise InputError(f"{file}: the unit {own!r} is unknown. Choose from {join_with_commas(factors, 20)}.")
        scaled[name] = table[name] * factors[known]
        label = f"{name} [{layout.units.get(name, '')}]"
        stated = None if own or PER_UNIT.search(label) else STATED_UNIT.search(label)
        if stated and np.any(factors[seen := matching(stated[1], factors)] != 1):
            message = f"{file}: {name!r} seems to be in {seen}, and models count in kW. Pass unit={seen!r}"
            warnings.warn(f"{message} to convert it, or unit={AS_GIVEN!r}.", HubframeWarning, stacklevel=3)
    return pd.DataFrame(scaled)


def _filled(table: pd.DataFrame, fill: str, file: object) -> pd.DataFrame:
    if fill == "zero":
        return table.fillna(0.0)
    if len(empty := table.columns[table.isna().all()]):
        raise InputError(f"{file}: the column {empty[0]!r} has no value to fill from. Leave it out with columns=.")
    return (table.interpolate("time") if fill == "linear" else table).ffill().bfill()


def _on_steps(table: pd.DataFrame, timeline: Timeline, step_hours: float) -> pd.DataFrame:
    hours = number(step_hours, Limits(at_least=1 / 3600), "read_series: step_hours")
    size_limits.hold("rows", int(timeline.hours / hours), "step_hours makes {} rows", "Use longer steps")
    step = pd.DateOffset(days=int(hours // 24)) if hours % 24 == 0 else (hours * HOUR).round("s")
    edges = pd.date_range(timeline.index[0], edges_of(timeline)[-1], freq=step)
    if edges[-1] != timeline.end:
        raise InputError(
            f"read_series: the file's {timeline.hours:g} h are no whole number of steps of {hours:g} h. "
            "Change step_hours, or choose the steps with on_axis."
        )
    return moved(table, timeline, Timeline(edges[:-1], end=edges[-1]))
