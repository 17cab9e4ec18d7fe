"""Synthetic loads, for pre-design when there are no measurements."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.core.timeline import HOUR, Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits

__all__ = ["daily", "seasonal", "typical_days"]

SWING = Limits(at_least=0, at_most=1, note="a share of the mean")
MEAN = Limits(at_least=0)


def seasonal(time: pd.DatetimeIndex, mean: float, *, swing: float = 1.0, peak_day: float = 0.0) -> pd.Series:
    """Return kW that follow one cosine in each calendar year: mean * (1 + swing * cos(...)).

    The peak is `peak_day` days after New Year: 0 suits heating, and 182.5 cooling, north of the equator.
    """
    local = _local(time)
    hours = np.asarray((local - local.to_period("Y").start_time) / HOUR) - 24 * number(peak_day, Limits(), "peak_day")
    return pd.Series(number(mean, MEAN, "mean") * _wave(hours / (24 * (365 + local.is_leap_year)), swing), time)


def daily(time: pd.DatetimeIndex, mean: float, *, swing: float, peak_hour: float = 0.0) -> pd.Series:
    """Return kW that follow one cosine in each day of the local clock. With a mean of 1 it can multiply `seasonal`."""
    local = _local(time)
    hours = np.asarray((local - local.normalize()) / HOUR) - number(peak_hour, Limits(), "peak_hour")
    return pd.Series(number(mean, MEAN, "mean") * _wave(hours / 24, swing), time)


def typical_days(means: Sequence[float], *, swing: float, peak_hour: float = 0.0) -> NDArray[np.float64]:
    """Return 24 hourly kW for each mean, day after day, for use with `Timeline.periods([1] * 24, ...)`."""
    shape = _wave((np.arange(24) - number(peak_hour, Limits(), "peak_hour")) / 24, swing)
    return np.outer([number(mean, MEAN, f"means[{day}]") for day, mean in enumerate(means)], shape).ravel()


def _wave(cycles: NDArray[np.float64], swing: float) -> NDArray[np.float64]:
    return 1 + number(swing, SWING, "swing") * np.cos(2 * np.pi * cycles)


def _local(time: pd.DatetimeIndex) -> pd.DatetimeIndex:
    if isinstance(time, Timeline):
        raise InputError("A synthetic load needs a DatetimeIndex. For typical periods, use typical_days.")
    Timeline(time)
    return time.tz_localize(None)
