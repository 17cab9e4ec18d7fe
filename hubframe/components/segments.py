"""Piecewise linear curves, stacked over a fleet."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from hubframe.core.fleet import Fleet


def segment_ends(
    fleet: Fleet, points: Callable[[Any], Sequence[float]], dimension: str
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the values at the start and at the end of each segment. Shorter curves are padded with zeros."""

    def stacked(part: slice) -> xr.DataArray:
        array = fleet.gather(lambda component: dict(enumerate(points(component)[part]))).rename(key=dimension)
        return array.assign_coords({dimension: pd.RangeIndex(array.sizes[dimension])})

    return stacked(slice(None, -1)), stacked(slice(1, None))
