"""A borehole field's g-function, from pygfunction, and its fit by a few exponentials."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import InputError, import_extra

Floats = NDArray[np.float64]

POINTS_PER_DECADE = 8
TIME_CONSTANT_RATIO = 4.6  # of one time constant to the one before
HALF_YEAR = 4400  # hours
LONG_TERM_WEIGHT = 0.25  # in the fit; beyond half a year only the mean load acts, which is a small part of the peak


@dataclass(frozen=True)
class Geometry:
    """Everything that a g-function depends on, except the number of boreholes. Units are m and m2/s."""

    depth: float
    spacing: float
    radius: float
    buried: float
    diffusivity: float
    rows: int | None

    def positions(self, count: int) -> Floats:
        """Return each (x, y). The grid is filled column by column or, without `rows`, as a growing square."""
        borehole = np.arange(count)
        if self.rows is not None:
            return self.spacing * np.column_stack(np.divmod(borehole, self.rows)).astype(float)
        side = np.floor(np.sqrt(borehole))  # of the square that is complete before this borehole
        offset = borehole - side**2
        return self.spacing * np.where(offset < side, [side, offset], [offset - side, side]).T


@lru_cache(maxsize=256)
def g_function(geometry: Geometry, count: int, min_hours: float, max_hours: float) -> tuple[Floats, Floats]:
    """Return times from `min_hours` to `max_hours`, and g at each, for a uniform borehole wall temperature."""
    pygfunction = import_extra("pygfunction", "ground")
    point_count = 2 + round(POINTS_PER_DECADE * math.log10(max_hours / min_hours))
    hours = np.geomspace(min_hours, max_hours, point_count)
    x, y = geometry.positions(count).T
    field = pygfunction.borefield.Borefield(geometry.depth, geometry.buried, geometry.radius, x, y)

    def evaluate(times: Floats, boundary_condition: str) -> Floats:
        if not len(times):
            return times
        solution = pygfunction.gfunction.gFunction(
            field, geometry.diffusivity, time=3600 * times, boundary_condition=boundary_condition
        )
        return np.atleast_1d(solution.gFunc)

    # Until heat has spread past the wall, a uniform wall temperature (UBWT) is numerically unstable.
    # A uniform heat transfer rate (UHTR) gives the same values then.
    early = 3600 * hours < 5 * geometry.radius**2 / geometry.diffusivity
    values = np.concatenate([evaluate(hours[early], "UHTR"), evaluate(hours[~early], "UBWT")])
    decreases = np.diff(values, prepend=0) < -1e-3
    if not np.isfinite(values).all() or decreases.any():
        raise InputError(
            f"pygfunction gives no valid g-function for {count} such boreholes. Check their sizes and spacing."
        )
    return hours, np.maximum.accumulate(values.clip(min=0))


def time_constants(min_hours: float, max_hours: float) -> Floats:
    """Return the exponentials' time constants in hours. All fields share them, so that fields can be compared."""
    first = max(min_hours / 3, min(min_hours * 2, 2))  # in the first hours the wall hardly responds
    last = max_hours / 2
    return np.geomspace(first, last, 2 + math.floor(math.log(last / first, TIME_CONSTANT_RATIO)))


@lru_cache(maxsize=256)
def amplitudes(geometry: Geometry, count: int, min_hours: float, max_hours: float) -> Floats:
    """Return the a of g(t) = sum of a * (1 - exp(-t / time constant)), by weighted least squares."""
    hours, values = g_function(geometry, count, min_hours, max_hours)
    basis = -np.expm1(-hours[:, None] / time_constants(min_hours, max_hours))
    weight = np.where(hours < HALF_YEAR, 1.0, LONG_TERM_WEIGHT)
    return np.linalg.lstsq(weight[:, None] * basis, weight * values)[0]
