"""Read time series from CSV and Excel files."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from hubframe.core.errors import HubframeWarning, InputError, join_with_commas
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import HOUR, Timeline, stamp_text
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io.files import FilePath
from hubframe.io.numbers import DecimalMark, is_missing, is_number, is_number_or_missing, read_numbers
from hubframe.io.regrid import resample, step_edges
from hubframe.io.series_layout import END_HEADING, Layout, find_layout
from hubframe.io.sheet import Column, find_column, normalised
from hubframe.io.sheet_files import read_sheet
from hubframe.io.time_axis import ZONE_ADVICE, localise, regular_axis, timeline_of
from hubframe.io.timestamps import Timestamps, read_timestamps
from hubframe.io.units import to_kilowatts

UTC_HEADING = re.compile(r"\b(utc|gmt)\b(?! ?[-+])")
SAMPLE_CELLS = 50
FRIDAY = 4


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
    decimal: DecimalMark = None,
    time_column: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of time series. Its index holds the starts of the steps, so it can be a district's time axis.

    The format is detected from the file. If the file is ambiguous, an `InputError` names the keyword to pass.

    Args:
        path: A CSV file or an .xlsx workbook.
        columns: The headings to read, in any letter case. By default all.
        unit: The unit of the numbers, for all columns or by heading. They are converted to kW. Give W, kW, MW
            or GW for power; Wh, kWh, MWh, GWh, MJ or GJ for energy per step; or "as given" for no conversion.
        zone: The time zone of the timestamps, such as "Europe/Berlin". Local time with daylight saving needs it.
        stamps: Whether a timestamp marks the "start" (the default) or the "end" of its step.
        fill: How to fill empty cells and missing rows: "linear", "previous" or "zero". By default they are errors.
        step_hours: Resample the series to steps of this length. The energy is conserved. [h]
        even: Whether all steps have the same length. If false, missing rows cannot be detected.
        day_first: Whether 01/02/2025 is 1 February.
        decimal: The decimal mark, "." or ",".
        time_column: The heading of the timestamps. By default the first column of dates.
        header_row: The number of the row of headings, counted from 1. [-]
        sheet: The name of the sheet in a workbook.
        separator: The character between the cells of a text file.
        encoding: The code page of a text file that is not Unicode, such as "cp1250".

    Examples:
        A German meter file has 2.5 kWh and 3 kWh in two quarter hours. That is 10 kW and 12 kW.

        >>> with open("meter.csv", "w") as file:
        ...     print("Zeit;Schule", "13.01.2025 08:00;2,5", "13.01.2025 08:15;3,0", sep="\\n", file=file)
        >>> hf.read_series("meter.csv", unit="kWh")["Schule"].tolist()
        [10.0, 12.0]
    """
    _check_choice("stamps", stamps, ("start", "end"))
    _check_choice("fill", fill, ("linear", "previous", "zero"))
    _check_choice("day_first", day_first, (True, False))
    source = read_sheet(path, sheet=sheet, encoding=encoding, separator=separator)
    layout = find_layout(source, header_row, time_column)
    timestamps = _read_timestamps(layout, stamps, zone, day_first)
    selected = _select_columns(layout, columns)
    values = _read_values(layout, selected, decimal, source.separator)

    as_ends = stamps == "end"
    times = localise(timestamps, zone, layout.dates, as_ends=as_ends)
    table = pd.DataFrame(np.column_stack(values), times, [column.name for column in selected]).sort_index()
    axis = times.sort_values()
    if even:
        axis = regular_axis(axis, source.file)
    if fill is None:
        _check_no_gaps(selected, values, axis.difference(times))
    timeline = timeline_of(axis, source.file, as_ends=as_ends)

    table = to_kilowatts(table.reindex(axis).set_axis(timeline.index), unit, layout, timeline)
    if fill is not None:
        table = _fill_gaps(table, fill, source.file)
    if step_hours is not None:
        table = _resample_to_steps(table, timeline, step_hours)
    return table.rename_axis("time")


def _check_choice(keyword: str, value: object, choices: Sequence[object]) -> None:
    if value not in (None, *choices):
        raise InputError(f"read_series: {keyword} is {value!r}. Choose from {join_with_commas(map(repr, choices))}.")


def _read_timestamps(layout: Layout, stamps: str | None, zone: str | None, day_first: bool | None) -> Timestamps:
    timestamps = read_timestamps(layout.dates, layout.times, day_first, as_ends=stamps == "end")
    local = timestamps.local
    heading = layout.time_heading
    if stamps is None and (timestamps.look_like_ends or END_HEADING.search(heading)):
        raise InputError(
            f"{layout.dates.file}: the timestamps {heading!r}, from {local.min():%H:%M} to {local.max():%H:%M}, "
            "may mark the ends of their steps. Pass stamps='end', or stamps='start' if they do not."
        )
    if zone is not None and timestamps.utc_offsets is None and UTC_HEADING.search(normalised(heading)):
        return replace(timestamps, utc_offsets=np.zeros(len(local)))
    return timestamps


def _select_columns(layout: Layout, names: Sequence[str] | None) -> list[Column]:
    """Return the columns with these names, or else all columns that are not text."""
    file = layout.dates.file
    if not layout.values or (names is not None and not len(names)):
        raise InputError(f"{file}: there is no column of values. Check columns= and separator=.")
    if names is not None:
        names = [names] if isinstance(names, str) else names
        columns = [find_column(name, layout.values) for name in names]
        return list({column.name: column for column in columns}.values())  # without duplicates
    text_columns = [column for column in layout.values if _is_text(column)]
    if len(text_columns) == len(layout.values):
        return text_columns  # reading them raises an error that names the first cell
    if text_columns:
        headings = join_with_commas(repr(column.name) for column in text_columns)
        message = f"{file}: the column {headings} holds no numbers and is left out. Name those to read with columns=."
        warnings.warn(message, HubframeWarning, stacklevel=3)
    return [column for column in layout.values if column not in text_columns]


def _is_text(column: Column) -> bool:
    return not any(map(is_number, column.cells)) and not all(map(is_missing, column.cells))


def _read_values(
    layout: Layout, selected: list[Column], decimal: DecimalMark, separator: str | None
) -> list[np.ndarray]:
    try:
        numbers = read_numbers(selected, decimal, separator)
    except InputError as error:
        # A column that is not selected can still show the decimal mark. Its own errors are not reported.
        numeric_columns = [
            column
            for column in layout.values
            if column in selected or all(map(is_number_or_missing, column.cells[:SAMPLE_CELLS]))
        ]
        try:
            numbers = read_numbers(numeric_columns, decimal, separator)
        except InputError:
            raise error from None
    return [numbers[column.name] for column in selected]


def _check_no_gaps(columns: Sequence[Column], values: Sequence[np.ndarray], missing_times: pd.DatetimeIndex) -> None:
    advice = "Complete the file, or pass fill='linear', 'previous' or 'zero'."
    if len(missing_times):
        first = missing_times[0]
        may_be_clock_change = first.tz is None and first.hour < 4 and first.dayofweek >= FRIDAY
        if may_be_clock_change:
            advice += f" {ZONE_ADVICE}"
        raise InputError(
            f"{columns[0].file} has no row for {stamp_text(first)} ({len(missing_times):,} missing in all). "
            f"{advice} If the steps differ in length, pass even=False."
        )
    for column, column_values in zip(columns, values, strict=True):
        empty = np.isnan(column_values)
        if empty.any():
            raise InputError(f"{column.place(empty.argmax())} has no value ({empty.sum():,} missing in all). {advice}")


def _fill_gaps(table: pd.DataFrame, fill: str, file: object) -> pd.DataFrame:
    if fill == "zero":
        return table.fillna(0.0)
    empty = table.columns[table.isna().all()]
    if len(empty):
        raise InputError(f"{file}: the column {empty[0]!r} has no value to fill from. Leave it out with columns=.")
    if fill == "linear":
        table = table.interpolate("time")
    return table.ffill().bfill()


def _resample_to_steps(table: pd.DataFrame, timeline: Timeline, step_hours: float) -> pd.DataFrame:
    hours = number(step_hours, Limits(at_least=1 / 3600), "read_series: step_hours")
    size_limits.check("rows", int(timeline.hours / hours), "step_hours makes {} rows", "Use longer steps")
    step = pd.DateOffset(days=int(hours // 24)) if hours % 24 == 0 else (hours * HOUR).round("s")
    edges = pd.date_range(timeline.index[0], step_edges(timeline)[-1], freq=step)
    if edges[-1] != timeline.end:
        raise InputError(
            f"read_series: the file's {timeline.hours:g} h are not a whole number of steps of {hours:g} h. "
            "Change step_hours, or choose the steps with on_axis."
        )
    return resample(table, timeline, Timeline(edges[:-1], end=edges[-1]))
