"""Resample mean values to other time steps without changing their energy."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.core.timeline import HOUR, Timeline, stamp_text

Data = TypeVar("Data", pd.Series, pd.DataFrame)


def on_axis(data: Data, time: pd.Index | Timeline) -> Data:
    """Resample kW, or any other mean value, to the steps of `time`. The energy is conserved.

    A longer step gets the mean over its length. A shorter step gets the value of the step that contains it.

    Args:
        data: Mean values, indexed by the start of each step. They must cover the whole of `time`.
        time: The new time axis. It must have dates, so it cannot be typical periods.
    """
    if not isinstance(data, pd.Series | pd.DataFrame) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("on_axis takes a Series or a DataFrame with timestamps. Give it a DatetimeIndex.")
    data = data.sort_index()
    return resample(data, calendar_timeline(data.index), calendar_timeline(time))


def calendar_timeline(time: pd.Index | Timeline) -> Timeline:
    """Return a timeline with dates. Its last step is a whole month or day if the other steps are."""
    if isinstance(time, Timeline):
        if time.typical:
            raise InputError("Typical periods have no dates. Use the calendar axis, and then typical_periods(...).")
        return time
    if isinstance(time, pd.DatetimeIndex) and len(time) and time.freq is not None:
        return Timeline(time, end=time[-1] + time.freq)
    return Timeline(time)  # type: ignore[arg-type]


def step_edges(timeline: Timeline) -> pd.DatetimeIndex:
    """Return the start of each step, and the end of the last one."""
    return pd.DatetimeIndex(timeline.index.append(pd.DatetimeIndex([timeline.end])))


def resample(data: Data, source: Timeline, target: Timeline) -> Data:
    source_edges = step_edges(source)
    target_edges = step_edges(target)
    if (source_edges.tz is None) != (target_edges.tz is None):
        raise InputError("Only one of the series and the time axis has a time zone. Use tz_localize on the other.")
    if target_edges[0] < source_edges[0] or target_edges[-1] > source_edges[-1]:
        raise InputError(
            f"The series runs from {stamp_text(source_edges[0])} to {stamp_text(source_edges[-1])}, but the time axis "
            f"runs from {stamp_text(target_edges[0])} to {stamp_text(target_edges[-1])}. "
            "Shorten the axis, or give a longer series."
        )
    source_hours = np.asarray((source_edges - source_edges[0]) / HOUR)
    target_hours = np.asarray((target_edges - source_edges[0]) / HOUR)
    values = overlap_matrix(source_hours, target_hours) @ data.to_numpy(dtype=float)
    if isinstance(data, pd.Series):
        return pd.Series(values, target.index, name=data.name)
    return pd.DataFrame(values, target.index, data.columns)


def overlap_matrix(source_edges: NDArray[np.float64], target_edges: NDArray[np.float64]) -> scipy.sparse.csr_array:
    """Return the share of each target step (rows) that each source step (columns) covers."""
    all_edges = np.union1d(source_edges.clip(target_edges[0], target_edges[-1]), target_edges)
    rows = np.searchsorted(target_edges, all_edges[:-1], side="right") - 1
    columns = np.searchsorted(source_edges, all_edges[:-1], side="right") - 1
    shares = np.diff(all_edges) / np.diff(target_edges)[rows]
    shape = (len(target_edges) - 1, len(source_edges) - 1)
    return scipy.sparse.csr_array((shares, (rows, columns)), shape)
