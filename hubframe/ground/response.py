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
SPACING = 4.6  # the ratio of one time constant to the next


@dataclass(frozen=True)
class Geometry:
    """All that a g-function depends on but the count. Lengths are in m, and the diffusivity in m2/s."""

    depth: float
    spacing: float
    radius: float
    buried: float
    diffusivity: float
    rows: int | None

    def positions(self, count: int) -> Floats:
        """Return each (x, y). The grid is filled column by column or, without `rows`, as a growing square."""
        number = np.arange(count)
        if self.rows is not None:
            return self.spacing * np.column_stack(np.divmod(number, self.rows)).astype(float)
        side = np.floor(np.sqrt(number))
        along = number - side**2
        return self.spacing * np.where(along < side, [side, along], [along - side, side]).T


@lru_cache(maxsize=256)
def g_function(geometry: Geometry, count: int, shortest: float, longest: float) -> tuple[Floats, Floats]:
    """Return hours from `shortest` to `longest`, and g at each, for boreholes whose walls are equally warm."""
    tools = import_extra("pygfunction", "ground")
    hours = np.geomspace(shortest, longest, 2 + round(POINTS_PER_DECADE * math.log10(longest / shortest)))
    x, y = geometry.positions(count).T
    field = tools.borefield.Borefield(geometry.depth, geometry.buried, geometry.radius, x, y)

    def evaluated(times: Floats, condition: str) -> Floats:
        if not len(times):
            return times
        found = tools.gfunction.gFunction(field, geometry.diffusivity, time=3600 * times, boundary_condition=condition)
        return np.atleast_1d(found.gFunc)

    # Before heat has spread past the wall, solving for equal temperatures is unstable, and equal loads give the same.
    early = 3600 * hours < 5 * geometry.radius**2 / geometry.diffusivity
    values = np.concatenate([evaluated(hours[early], "UHTR"), evaluated(hours[~early], "UBWT")])
    if not np.isfinite(values).all() or (np.diff(values, prepend=0) < -1e-3).any():
        raise InputError(
            f"pygfunction gives no sound g-function for {count} such boreholes. Check their sizes and spacing."
        )
    return hours, np.maximum.accumulate(values.clip(min=0))


def time_constants(shortest: float, longest: float) -> Floats:
    """Return the hours of the exponentials. They are the same for every field, so that fields can be compared."""
    first = max(shortest / 3, min(shortest * 2, 2))  # in its first hours the wall has hardly begun to answer
    return np.geomspace(first, longest / 2, 2 + math.floor(math.log(longest / 2 / first, SPACING)))


@lru_cache(maxsize=256)
def weights(geometry: Geometry, count: int, shortest: float, longest: float) -> Floats:
    """Return the a of g(t) = sum of a * (1 - exp(-t / time constant))."""
    hours, values = g_function(geometry, count, shortest, longest)
    basis = -np.expm1(-hours[:, None] / time_constants(shortest, longest))
    # Over years only the mean load acts, which is a small part of the peak.
    care = np.where(hours < 4400, 1.0, 0.25)
    return np.linalg.lstsq(care[:, None] * basis, care * values)[0]
