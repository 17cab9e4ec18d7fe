"""Moving quantities along the time axis."""

from typing import Any, Literal, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.errors import InputError
from hubframe.core.linopy_adapter import padded_expression
from hubframe.core.terms import broadcast_values, weighted_sum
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
    index = timeline.calendar.index if timeline.calendar else pd.RangeIndex(len(timeline.sequence))
    return index.rename("sequence")


def in_order(quantity: Any, timeline: Timeline) -> Any:
    """Repeat a quantity over `time` along the real order of the typical periods."""
    index = sequence_index(timeline)
    if index.name == "time" or timeline.sequence is None or "time" not in getattr(quantity, "dims", ()):
        return quantity
    return take(quantity, "time", timeline.sequence, index)


def previous(quantity: Any, timeline: Timeline, before: Any, cyclic: Cyclic) -> Any:
    """Return the quantity one step earlier; see `Fleet.previous`."""
    is_in_order = "sequence" in quantity.dims
    dimension = "sequence" if is_in_order else "time"
    index = quantity.indexes[dimension]
    if cyclic is True and not is_in_order and timeline.period_count > 1:
        raise InputError(NEEDS_ORDER)
    cycle_length = len(index) if is_in_order and cyclic != "period" else timeline.period_length
    positions = np.arange(len(index))
    earlier_positions = np.roll(positions.reshape(-1, cycle_length), 1, axis=1).ravel()
    earlier = take(quantity, dimension, earlier_positions, index)
    if cyclic:
        return earlier
    is_first = xr.DataArray((positions % cycle_length == 0).astype(float), coords=[index])
    if isinstance(quantity, xr.DataArray):
        return earlier * (1 - is_first) + before * is_first
    return weighted_sum(quantity.model, [(earlier, 1 - is_first), (before, is_first)])


def window(variable: linopy.Variable, timeline: Timeline, hours: xr.DataArray | float) -> linopy.LinearExpression:
    """Return the sum over the recent steps; see `Fleet.window`."""
    elapsed = timeline.elapsed.values
    starts = elapsed[: timeline.period_length]
    oldest = np.searchsorted(starts, starts - float(np.max(hours)))
    lags = np.arange((np.arange(len(starts)) - oldest).max() + 1)
    # These run over (step, lag).
    steps = np.arange(len(timeline))[:, None]
    earlier = np.maximum(steps - lags, 0)
    is_in_period = lags <= steps % timeline.period_length
    age = np.where(is_in_period, elapsed[:, None] - elapsed[earlier], np.inf)
    labels = variable.labels.transpose(..., "time")
    is_recent = age < broadcast_values(hours, labels)[..., None] - 1e-9
    return padded_expression(variable.model, labels.values[..., earlier], is_recent.astype(float), labels)


def take(quantity: Any, dimension: str, positions: NDArray[np.intp], index: pd.Index) -> Any:
    """Return the quantity at these positions along `dimension`, which gets the name and labels of `index`."""
    taken = quantity.isel({dimension: positions})
    if index.name != dimension:
        taken = taken.rename({dimension: index.name})
    return taken.assign_coords({index.name: index})
