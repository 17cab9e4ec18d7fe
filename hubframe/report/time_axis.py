"""The time axis of a plot: which steps to show, and how to reduce them to a number that can be drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.report.style import GREY, Figure

MAX_POINTS = 1500
MAX_PERIOD_TICKS = 16
MAX_PERIOD_LINES = 60
AVERAGING_HOURS = (1, 24, 168, 720)  # an hour, a day, a week and a month
HOURS_TOLERANCE = 1e-9
TYPICAL_PERIODS_TITLE = "Typical periods, one after the other (h)"


@dataclass(frozen=True)
class AveragedAxis:
    """A range of time steps, grouped into the intervals that a plot shows."""

    edges: np.ndarray  # of the intervals
    title: str
    averaging_note: str  # for the title of the y axis
    steps: np.ndarray  # positions on the result's time axis
    interval_of_step: np.ndarray
    step_hours: np.ndarray

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the time-weighted mean in each interval."""
        energy = np.bincount(self.interval_of_step, values[self.steps] * self.step_hours)
        return energy / np.bincount(self.interval_of_step, self.step_hours)


def averaged_axis(dataset: xr.Dataset, start: Any, end: Any, interval_hours: float | None) -> AveragedAxis:
    """Return the steps from `start` to `end` in intervals of about `interval_hours`."""
    index = dataset.indexes["time"]
    hours = dataset["duration"].values
    steps = _steps_between(index, start, end)
    has_dates = isinstance(index, pd.DatetimeIndex)
    if interval_hours is None and has_dates and len(steps) > MAX_POINTS:
        long_enough = (length for length in AVERAGING_HOURS if hours[steps].sum() / length <= MAX_POINTS)
        interval_hours = next(long_enough, AVERAGING_HOURS[-1])

    step_edges = np.append(0, hours.cumsum())
    interval_of_step = np.arange(len(steps))
    if interval_hours is not None:
        length = number(interval_hours, Limits(above=0), "dispatch: step_hours")
        elapsed = step_edges[steps] - step_edges[steps[0]] + HOURS_TOLERANCE
        _, interval_of_step = np.unique(elapsed // length, return_inverse=True)
    _, first_of_interval = np.unique(interval_of_step, return_index=True)
    edges = step_edges[np.append(steps[first_of_interval], steps[-1] + 1)]

    if len(first_of_interval) == len(steps):
        note = ""
    elif interval_hours == 24:
        note = ", daily mean"
    else:
        note = f", mean of {interval_hours:g} h"
    if has_dates:
        edges = local_times(index[0] + pd.to_timedelta(edges, unit="h"))
    title = "Time" if has_dates else TYPICAL_PERIODS_TITLE
    return AveragedAxis(edges, title, note, steps, interval_of_step, hours[steps])


def _steps_between(index: pd.Index, start: Any, end: Any) -> np.ndarray:
    try:
        steps = np.arange(len(index))[index.slice_indexer(start, end)]
    except (TypeError, ValueError, KeyError):
        steps = np.arange(0)
    if not len(steps):
        raise InputError(
            f"dispatch: no step lies between {start!r} and {end!r}. The axis runs from {index[0]} to {index[-1]}."
        )
    return steps


def local_times(times: pd.DatetimeIndex) -> np.ndarray:
    """Return the local clock times, without a time zone."""
    return times.tz_localize(None).to_numpy("datetime64[s]")


def downsampled_positions(values: np.ndarray) -> np.ndarray:
    """Return about `MAX_POINTS` positions at most. They include the minimum and the maximum of each interval."""
    positions = np.arange(len(values))
    if len(values) <= MAX_POINTS:
        return positions
    kept = [0, len(values) - 1]
    for interval in np.array_split(positions, MAX_POINTS // 2):
        kept.append(interval[np.argmin(values[interval])])
        kept.append(interval[np.argmax(values[interval])])
    return np.unique(kept)


def mark_periods(figure: Figure, dataset: xr.Dataset) -> Figure:
    """Draw a dotted line between the typical periods."""
    period_length = dataset.attrs["period_length"]
    borders = dataset["duration"].values.cumsum()[period_length - 1 : -1 : period_length]
    if 0 < len(borders) <= MAX_PERIOD_TICKS:
        figure.update_xaxes(dtick=borders[0], tick0=0)
    lines = []
    if len(borders) <= MAX_PERIOD_LINES:
        line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1, "dash": "dot"}}
        lines = [line | {"x0": border, "x1": border} for border in borders]
    return figure.update_layout(shapes=lines)
