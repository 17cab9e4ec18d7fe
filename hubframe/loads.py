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

SWING_LIMITS = Limits(at_least=0, at_most=1, note="a share of the mean")
MEAN_LIMITS = Limits(at_least=0)


def seasonal(time: pd.DatetimeIndex, mean: float, *, swing: float = 1.0, peak_day: float = 0.0) -> pd.Series:
    """Return a load in kW that follows one cosine in each calendar year.

    ::

        load = mean * (1 + swing * cos(2 * pi * (day - peak_day) / days in the year))

    Args:
        time: The time axis.
        mean: The mean load. [kW]
        swing: The amplitude, as a share of the mean, from 0 to 1. [-]
        peak_day: The time from New Year to the peak. North of the equator, 0 suits heating and 182.5 suits
            cooling. [days]
    """
    local = _local_time(time)
    hour_of_year = np.asarray((local - local.to_period("Y").start_time) / HOUR)
    hours_after_peak = hour_of_year - 24 * number(peak_day, Limits(), "peak_day")
    hours_in_year = 24 * np.where(local.is_leap_year, 366, 365)
    return pd.Series(number(mean, MEAN_LIMITS, "mean") * _cosine(hours_after_peak / hours_in_year, swing), time)


def daily(time: pd.DatetimeIndex, mean: float, *, swing: float, peak_hour: float = 0.0) -> pd.Series:
    """Return a load in kW that follows one cosine in each day. With a mean of 1, it can multiply `seasonal`.

    ::

        load = mean * (1 + swing * cos(2 * pi * (hour - peak_hour) / 24))

    Args:
        time: The time axis.
        mean: The mean load. [kW]
        swing: The amplitude, as a share of the mean, from 0 to 1. [-]
        peak_hour: The time from midnight to the peak, on the local clock. [h]
    """
    local = _local_time(time)
    hour_of_day = np.asarray((local - local.normalize()) / HOUR)
    hours_after_peak = hour_of_day - number(peak_hour, Limits(), "peak_hour")
    return pd.Series(number(mean, MEAN_LIMITS, "mean") * _cosine(hours_after_peak / 24, swing), time)


def typical_days(means: Sequence[float], *, swing: float, peak_hour: float = 0.0) -> NDArray[np.float64]:
    """Return 24 hourly loads in kW for each typical day, for use with `Timeline.periods([1] * 24, ...)`.

    Args:
        means: The mean load of each day. [kW]
        swing: The amplitude of the daily cosine, as a share of the mean, from 0 to 1. [-]
        peak_hour: The time from midnight to the peak. [h]
    """
    hours_after_peak = np.arange(24) - number(peak_hour, Limits(), "peak_hour")
    profile = _cosine(hours_after_peak / 24, swing)
    daily_means = [number(mean, MEAN_LIMITS, f"means[{day}]") for day, mean in enumerate(means)]
    return np.outer(daily_means, profile).ravel()


def _cosine(cycles: NDArray[np.float64], swing: float) -> NDArray[np.float64]:
    return 1 + number(swing, SWING_LIMITS, "swing") * np.cos(2 * np.pi * cycles)


def _local_time(time: pd.DatetimeIndex) -> pd.DatetimeIndex:
    if isinstance(time, Timeline):
        raise InputError("A synthetic load needs a DatetimeIndex. For typical periods, use typical_days.")
    Timeline(time)  # raises if it is not a valid time axis
    return time.tz_localize(None)
