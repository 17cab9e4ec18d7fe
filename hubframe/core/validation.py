"""Numbers and time series as users give them, checked and laid onto the time axis."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.core.timeline import Timeline, stamp_text
from hubframe.core.value_ranges import Limits


def number(value: object, limits: Limits, place: str) -> float:
    """Return `value` as one number. A series passes if it is constant."""
    if isinstance(value, Real) and not isinstance(value, bool):
        single = float(value)
    else:
        values = np.unique(_floats(value, place))
        if len(values) != 1:
            raise InputError(f"{place} cannot vary in time. Give one number.")
        single = float(values[0])
    if not limits.admit(single):
        raise InputError(f"{place} is {_text(single)}. Give {limits}.")
    return single


def varying(value: object, limits: Limits, place: str, timeline: Timeline) -> NDArray[np.float64] | float:
    """Return `value` as one number, or as an array with one number for each step."""
    if isinstance(value, xr.DataArray) and value.ndim == 1:
        value = value.to_series() if value.indexes else value.values
    if isinstance(value, pd.Series):
        value = _by_label(value, place, timeline)
    values = _floats(value, place)
    if values.ndim == 0:
        return number(float(values), limits, place)
    if values.shape != (len(timeline),):
        extent = f"{len(values)} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(
            f"{place} has {extent}, but the time axis has {len(timeline)} steps. "
            "Give one value for each step, or one number."
        )
    is_invalid = ~limits.admit(values)
    if is_invalid.any():
        others = f" (the first of {is_invalid.sum()} such steps)" if is_invalid.sum() > 1 else ""
        raise InputError(
            f"{place} is {_text(values[is_invalid][0])} at {timeline.label(is_invalid.argmax())}{others}. "
            f"Give {limits} for every step."
        )
    return values


def _text(value: float) -> str:
    return "missing (NaN)" if np.isnan(value) else f"{value:.10g}"


def _floats(value: Any, place: str) -> NDArray[np.float64]:
    try:
        values = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.asarray(value)
        if values.dtype == object and values.ndim:
            if not any(isinstance(item, str) for item in values.flat):
                return np.where(pd.isna(values), np.nan, values).astype(float)
        elif values.dtype.kind in ("biuf" if values.ndim else "iuf"):  # a series of flags counts as 0 and 1
            return values.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{place} is {repr(value)[:60]}, which is not made of numbers. Give numbers.")


def _by_label(series: pd.Series, place: str, timeline: Timeline) -> pd.Series:
    """Return the series' values at the steps of the axis."""
    labels = series.index
    axis = timeline.index
    by_position = "To match by position, pass series.to_numpy()."
    if isinstance(axis, pd.DatetimeIndex):
        if not isinstance(labels, pd.DatetimeIndex):
            raise InputError(
                f"{place} is a Series without time stamps, so it cannot be matched to the time axis "
                f"that starts at {timeline.label(0)}. Give it a DatetimeIndex. {by_position}"
            )
        if (labels.tz is None) != (axis.tz is None):
            raise InputError(
                f"{place} has {'no' if labels.tz is None else 'a'} time zone, unlike the time axis, "
                f"so {timeline.label(0)} cannot be matched. Use tz_localize on one of them."
            )
    if labels is axis or labels.equals(axis):
        return series
    if labels.has_duplicates:
        raise InputError(f"{place} has the label {labels[labels.duplicated()][0]} twice. Keep one.")
    positions = labels.get_indexer(axis)
    missing = positions < 0
    if missing.any():
        extent = f"its labels run from {labels.min()} to {labels.max()}" if len(labels) else "it is empty"
        raise InputError(
            f"{place} has no value for {timeline.label(missing.argmax())}; {extent}. "
            f"Give it a value for every step of the time axis. {by_position}"
        )
    extra = labels.delete(positions)
    if isinstance(extra, pd.DatetimeIndex):
        end = axis[-1] + pd.Timedelta(hours=float(timeline.duration[-1]))
        # Picking some values of a finer series would lose energy without a trace.
        between = extra[(extra > axis[0]) & (extra < end)]
        if len(between):
            raise InputError(
                f"{place} has a value at {stamp_text(between[0])}, between the steps of the time axis. "
                "Bring it to the axis' steps first, for example with series.resample(...).mean()."
            )
    elif len(extra):
        raise InputError(f"{place} has {len(labels)} values for {len(axis)} steps. Give one for each step.")
    return series.iloc[positions]
