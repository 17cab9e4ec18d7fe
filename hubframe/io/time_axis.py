"""Turn a file's timestamps into a time axis: time zones, daylight saving and missing steps."""

from __future__ import annotations

import datetime
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError, suggest
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import HOUR, Timeline, stamp_text
from hubframe.io.regrid import calendar_timeline
from hubframe.io.sheet import Column
from hubframe.io.timestamps import Timestamps

ZONE_ADVICE = "If this is local time with daylight saving, pass its zone, as in zone='Europe/Berlin'."


def localise(timestamps: Timestamps, zone: str | None, column: Column, *, as_ends: bool) -> pd.DatetimeIndex:
    """Return the timestamps with their time zone, if they have one, in the file's order."""
    if zone is not None:
        known_zones = zoneinfo.available_timezones()
        if zone not in known_zones:
            raise InputError(f"{column.file}: the zone {zone!r} is unknown. {suggest(zone, sorted(known_zones))}")
    if timestamps.utc_offsets is not None:
        times = _from_utc_offsets(timestamps.local, timestamps.utc_offsets, zone)
    elif zone is None:
        times = timestamps.local
    else:
        times = _from_local_clock(timestamps.local, zone, column, as_ends)
    if times.has_duplicates:
        row = int(times.duplicated().argmax())
        advice = "Remove one of the rows."
        if times.tz is None:
            advice += f" {ZONE_ADVICE}"
        raise InputError(f"{column.place(row)}: {stamp_text(times[row])} occurs twice. {advice}")
    return times


def _from_utc_offsets(local: pd.DatetimeIndex, offsets: np.ndarray, zone: str | None) -> pd.DatetimeIndex:
    """Without a `zone`, keep a constant offset, and use UTC if the offset varies."""
    default_offset = 0 if np.ptp(offsets) else offsets[0]
    default_zone = datetime.timezone(datetime.timedelta(hours=default_offset))
    in_utc = (local - pd.to_timedelta(offsets, unit="h")).tz_localize("UTC")
    return in_utc.tz_convert(zone or default_zone)


def _from_local_clock(local: pd.DatetimeIndex, zone: str, column: Column, as_ends: bool) -> pd.DatetimeIndex:
    # One hour occurs twice in autumn. Its earlier occurrence is summer time.
    newest_first = local[0] > local[-1]
    is_summer_time = ~local.duplicated(keep="last" if newest_first else "first")
    times = local.tz_localize(zone, ambiguous=is_summer_time, nonexistent="NaT")
    if as_ends and (times.hasnans or times.has_duplicates):
        # The end of a step may be written with the UTC offset of its start.
        second = pd.Timedelta(seconds=1)
        times = (local - second).tz_localize(zone, ambiguous=is_summer_time, nonexistent="NaT") + second
    if times.hasnans:
        row = int(times.isna().argmax())
        raise InputError(
            f"{column.place(row)}: {stamp_text(local[row])} does not occur in {zone}, because the clocks go forward. "
            "If the file is in standard time all year, remove zone=."
        )
    return times


def regular_axis(times: pd.DatetimeIndex, file: object) -> pd.DatetimeIndex:
    """Return every step from the first to the last of the sorted `times`, with the step as its `freq`."""
    if len(times) < 2:
        return times
    step = _most_common_step(times)
    if isinstance(step, pd.Timedelta):
        step_count = (times[-1] - times[0]) // step + 1
        description = f"{file} runs from {stamp_text(times[0])} to {stamp_text(times[-1])}, which is {{}} steps"
        size_limits.check("rows", step_count, description, "Correct the timestamps")
    axis = pd.date_range(times[0], times[-1], freq=step, unit=times.unit)
    irregular = times.difference(axis)
    if len(irregular):
        step_hours = (axis[1] - axis[0]) / HOUR
        raise InputError(
            f"{file}: {stamp_text(irregular[0])} is off the steps of {step_hours:g} h that begin at "
            f"{stamp_text(axis[0])}. Correct it, or pass even=False if the steps differ in length."
        )
    return axis


def _most_common_step(times: pd.DatetimeIndex) -> pd.Timedelta | pd.offsets.BaseOffset:
    """Return the step as whole months, as calendar days (of 23 to 25 hours) or as a fixed duration."""
    local = times.tz_localize(None)
    if (local == local.to_period("M").start_time).all():
        months = _mode(np.diff(local.year * 12 + local.month))
        return pd.offsets.MonthBegin(int(months))
    times_of_day = local - local.normalize()
    if times_of_day.nunique() == 1:
        return pd.DateOffset(days=pd.Timedelta(_mode(np.diff(local))).days)
    return pd.Timedelta(_mode(np.diff(times.values)))


def _mode(values: np.ndarray) -> Any:
    unique_values, counts = np.unique(values, return_counts=True)
    return unique_values[counts.argmax()]


def timeline_of(axis: pd.DatetimeIndex, file: object, *, as_ends: bool) -> Timeline:
    """Return the steps that start, or end, at the times of `axis`."""
    if not as_ends:
        return calendar_timeline(axis)
    if len(axis) < 2:
        raise InputError(f"{file} has one row, so the start of its step is unknown. Give the start as its timestamp.")
    if axis.freq:
        return Timeline(axis - axis.freq, end=axis[-1])
    first_start = axis[0] - (axis[1] - axis[0])
    starts = pd.DatetimeIndex([first_start]).append(axis[:-1])
    return Timeline(pd.DatetimeIndex(starts), end=axis[-1])
