"""From a file's stamps to a time axis: zones, daylight saving, order and missing steps."""

from __future__ import annotations

import datetime
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError, suggest
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import HOUR, stamp_text
from hubframe.io.sheet import Column
from hubframe.io.stamps import Stamps

NAME_ZONE = "If this is local time with daylight saving, pass its zone, as in zone='Europe/Berlin'."


def zoned(stamps: Stamps, zone: str | None, column: Column, *, ends: bool) -> pd.DatetimeIndex:
    """Return the stamps as moments, in the file's order."""
    clock = stamps.clock
    if zone is not None and zone not in (known := zoneinfo.available_timezones()):
        raise InputError(f"{column.file}: the zone {zone!r} is unknown. {suggest(zone, sorted(known))}")
    if (offsets := stamps.offsets) is not None:
        own = datetime.timezone(datetime.timedelta(hours=0 if np.ptp(offsets) else offsets[0]))
        moments = (clock - pd.to_timedelta(offsets, unit="h")).tz_localize("UTC").tz_convert(zone or own)
    elif zone is None:
        moments = clock
    else:
        # Of the hour that autumn repeats, the earlier rows are summer time.
        summer = ~clock.duplicated(keep="last" if clock[0] > clock[-1] else "first")
        moments = clock.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        if ends and (moments.hasnans or moments.has_duplicates):  # a step's end may show the clock of its start
            tick = pd.Timedelta(seconds=1)
            moments = (clock - tick).tz_localize(zone, ambiguous=summer, nonexistent="NaT") + tick
        if moments.hasnans:
            row = int(moments.isna().argmax())
            raise InputError(
                f"{column.place(row)}: {stamp_text(clock[row])} does not occur in {zone}, as the clocks go forward. "
                "If the file is in standard time all year, drop zone=."
            )
    if moments.has_duplicates:
        row = int(moments.duplicated().argmax())
        advice = "Remove one of the rows." + f" {NAME_ZONE}" * (moments.tz is None)
        raise InputError(f"{column.place(row)}: {stamp_text(moments[row])} occurs twice. {advice}")
    return moments


def even_axis(moments: pd.DatetimeIndex, file: object) -> pd.DatetimeIndex:
    """Return every step from the first to the last of the sorted `moments`, with the step as its `freq`."""
    if len(moments) < 2:
        return moments
    clock = moments.tz_localize(None)
    step: Any
    if (clock == clock.to_period("M").start_time).all():
        step = pd.offsets.MonthBegin(int(_commonest(np.diff(clock.year * 12 + clock.month))))
    elif (clock - clock.normalize()).nunique() == 1:
        step = pd.DateOffset(days=pd.Timedelta(_commonest(np.diff(clock))).days)  # of 23 to 25 hours each
    else:
        step = pd.Timedelta(_commonest(np.diff(moments.values)))
        count = (moments[-1] - moments[0]) // step + 1
        what = f"{file} runs from {stamp_text(moments[0])} to {stamp_text(moments[-1])}, which is {{}} steps"
        size_limits.hold("rows", count, what, "Correct the stamps")
    axis = pd.date_range(moments[0], moments[-1], freq=step, unit=moments.unit)
    if len(astray := moments.difference(axis)):
        usual = f"{(axis[1] - axis[0]) / HOUR:g} h"
        raise InputError(
            f"{file}: {stamp_text(astray[0])} is off the steps of {usual} that begin at {stamp_text(axis[0])}. "
            "Correct it, or pass even=False if the steps differ in length."
        )
    return axis


def _commonest(lengths: np.ndarray) -> Any:
    values, counts = np.unique(lengths, return_counts=True)
    return values[counts.argmax()]
