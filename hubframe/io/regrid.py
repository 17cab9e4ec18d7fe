"""Moving mean values to other steps without changing their energy."""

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
    """Return kW, or any other mean value, on the steps of `time`. The energy of each step is kept.

    Longer steps get the mean over their length; shorter ones get the value of the step they lie in.
    """
    if not isinstance(data, pd.Series | pd.DataFrame) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("on_axis takes a Series or a DataFrame with time stamps. Give it a DatetimeIndex.")
    data = data.sort_index()
    return moved(data, calendar(data.index), calendar(time))


def calendar(time: pd.Index | Timeline) -> Timeline:
    """Return a calendar axis. Its last step is a whole month or day, if the others are."""
    if isinstance(time, Timeline):
        if time.typical:
            raise InputError("Typical periods have no dates. Use the calendar axis, and then typical_periods(...).")
        return time
    if isinstance(time, pd.DatetimeIndex) and len(time) and time.freq is not None:
        return Timeline(time, end=time[-1] + time.freq)
    return Timeline(time)  # type: ignore[arg-type]


def edges_of(timeline: Timeline) -> pd.DatetimeIndex:
    """Return the starts of the steps, and the end of the last."""
    return pd.DatetimeIndex(timeline.index.append(pd.DatetimeIndex([timeline.end])))


def moved(data: Data, source: Timeline, target: Timeline) -> Data:
    old, new = edges_of(source), edges_of(target)
    if (old.tz is None) != (new.tz is None):
        raise InputError("Only one of the series and the time axis has a time zone. Use tz_localize on the other.")
    if new[0] < old[0] or new[-1] > old[-1]:
        raise InputError(
            f"The series runs from {stamp_text(old[0])} to {stamp_text(old[-1])}, but the time axis from "
            f"{stamp_text(new[0])} to {stamp_text(new[-1])}. Shorten the axis, or give a longer series."
        )
    hours = [np.asarray((edges - old[0]) / HOUR) for edges in (old, new)]
    values = overlaps(*hours) @ data.to_numpy(dtype=float)
    if isinstance(data, pd.Series):
        return pd.Series(values, target.index, name=data.name)
    return pd.DataFrame(values, target.index, data.columns)


def overlaps(old: NDArray[np.float64], new: NDArray[np.float64]) -> scipy.sparse.csr_array:
    """Return the share of each new step (rows) that each old step (columns) covers, given their edges."""
    cuts = np.union1d(old.clip(new[0], new[-1]), new)
    row, column = (np.searchsorted(edges, cuts[:-1], side="right") - 1 for edges in (new, old))
    return scipy.sparse.csr_array((np.diff(cuts) / np.diff(new)[row], (row, column)), (len(new) - 1, len(old) - 1))
