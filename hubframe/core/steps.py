"""Moving quantities along the time axis."""

from typing import Any, Literal, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.core.terms import spread, weighted_sum
from hubframe.core.timeline import Timeline

Cyclic: TypeAlias = Literal[True, False, "period"]

NEEDS_ORDER = (
    "to carry a state from one typical period to the next, give Timeline.periods their real order. "
    'To close each period on itself, use cyclic="period".'
)


def sequence_index(timeline: Timeline) -> pd.Index:
    """Return the labels of the steps in their real order. On a calendar axis that is `time` itself."""
    if not timeline.typical or timeline.sequence is None:
        return timeline.index.rename("time")
    return (timeline.calendar.index if timeline.calendar else pd.RangeIndex(len(timeline.sequence))).rename("sequence")


def in_order(quantity: Any, timeline: Timeline) -> Any:
    """Repeat a quantity over `time` along the real order of the typical periods."""
    index = sequence_index(timeline)
    if index.name == "time" or timeline.sequence is None or "time" not in getattr(quantity, "dims", ()):
        return quantity
    return _taken(quantity, "time", timeline.sequence, index)


def previous(quantity: Any, timeline: Timeline, before: Any, cyclic: Cyclic) -> Any:
    """Return the quantity one step earlier; see `Fleet.previous`."""
    ordered = "sequence" in quantity.dims
    dimension = "sequence" if ordered else "time"
    index = quantity.indexes[dimension]
    if cyclic is True and not ordered and timeline.period_count > 1:
        raise InputError(NEEDS_ORDER)
    run = len(index) if ordered and cyclic != "period" else timeline.period_length
    positions = np.roll(np.arange(len(index)).reshape(-1, run), 1, axis=1).ravel()
    earlier = _taken(quantity, dimension, positions, index)
    if cyclic:
        return earlier
    first = xr.DataArray((np.arange(len(index)) % run == 0).astype(float), coords=[index])
    if isinstance(quantity, xr.DataArray):
        return earlier * (1 - first) + before * first
    return weighted_sum(quantity.model, [(earlier, 1 - first), (before, first)])


def window(variable: linopy.Variable, timeline: Timeline, hours: xr.DataArray | float) -> linopy.LinearExpression:
    """Return the sum over the recent steps; see `Fleet.window`."""
    elapsed, steps = timeline.elapsed.values, np.arange(len(timeline))
    starts = elapsed[: timeline.period_length]
    longest = (np.arange(len(starts)) - np.searchsorted(starts, starts - float(np.max(hours)))).max()
    lags = np.arange(longest + 1)
    earlier = np.maximum(steps[:, None] - lags, 0)
    age = np.where(lags <= steps[:, None] % timeline.period_length, elapsed[:, None] - elapsed[earlier], np.inf)
    labels = variable.labels.transpose(..., "time")
    recent = age < spread(hours, labels)[..., None] - 1e-9
    dims = (*labels.dims, TERM_DIM)
    arrays = {"coeffs": (dims, recent.astype(float)), "vars": (dims, labels.values[..., earlier])}
    return linopy.LinearExpression(xr.Dataset(arrays, labels.coords), variable.model)


def _taken(quantity: Any, dimension: str, positions: NDArray[np.intp], index: pd.Index) -> Any:
    taken = quantity.isel({dimension: positions})
    if index.name != dimension:
        taken = taken.rename({dimension: index.name})
    return taken.assign_coords({index.name: index})
