"""The search for the number of boreholes whose g-function fits the answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hubframe.ground.memory import SPANS
from hubframe.ground.response import Floats

TOLERANCE = 0.05  # K by which the model's fluid may differ from that of the field that is chosen
STALE = 0.1  # share of the room to the lower limit by which the effect of one more borehole may be misjudged
LIMITS = ("min", "max")


@dataclass(frozen=True, eq=False)
class Search:
    """What a field's equations assume.

    Attributes:
        count: The boreholes whose g-function is used.
        flow: The kW for which the effect of more or fewer is worked out, to first order.
        low: A count at which the solver wanted more.
        high: One at which it wanted fewer.
        capped: Once those two meet: no more than `count` are allowed, and fewer are safe with its g-function.
        early: The (limit, span) pairs of the first two spans that an answer broke, and that now have equations.
        refreshed: Whether `flow` has been replaced after an answer that fitted in all else. That is done once.
    """

    count: int
    flow: Floats | None = None
    low: int = 0
    high: float = math.inf
    capped: bool = False
    early: frozenset[tuple[str, str]] = frozenset()
    refreshed: bool = False

    def __str__(self) -> str:
        return f"the g-function of {self.count}"


@dataclass(frozen=True)
class Ground:
    """A field's physics for any count. `cooling` is size * (ground_temperature - T_wall), by span and step."""

    cooling: Callable[[Floats, int], Floats]
    direct: float  # K from the wall to the inlet, for each kW of one borehole
    rooms: Floats  # K from the undisturbed ground down to each limit
    largest: int

    def growth(self, search: Search, steps: int) -> Floats:
        """Return what one more borehole adds to the cooling."""
        if search.flow is None:
            return np.zeros((len(SPANS), steps))
        fewer, more = max(round(0.85 * search.count) - 1, 1), round(1.15 * search.count) + 1
        return (self.cooling(search.flow, more) - self.cooling(search.flow, fewer)) / (more - fewer)

    def needed(self, cooling: Floats, flow: Floats) -> Floats:
        """Return, by span and limit, the size at which this cooling would just keep it."""
        return np.divide.outer(cooling + self.direct * flow, self.rooms).max(axis=1)

    def like(self, size: int, flow: Floats, share: float) -> int:
        """Return about the count whose own g-function lets `flow` use this `share` of its limits."""
        for _ in range(4):
            size = int(np.clip(math.ceil(self.needed(self.cooling(flow, size), flow).max() / share), 1, self.largest))
        return size


def revised(search: Search, ground: Ground, size: float, flow: Floats) -> Search:
    """Return what to assume next, or `search` itself if the answer fits it."""
    if not round(size) and np.abs(flow).max() < 1e-4:
        return search
    # Far below `count` the first-order term lets a fraction of a borehole carry heat. Check it as a whole one.
    whole = max(round(size), int(size > 1e-6))
    assumed = ground.cooling(flow, search.count) + (whole - search.count) * ground.growth(search, len(flow))
    needed = ground.needed(assumed, flow)
    paid_for = max(whole, size)
    broken = np.argwhere(needed > 1.003 * np.maximum(paid_for, needed[-1]))
    if early := {(LIMITS[limit], SPANS[span]) for span, limit in broken} - search.early:
        # New equations move the best size, so what has been learnt of it no longer holds.
        search = replace(search, early=search.early | early, low=0, high=math.inf, capped=False)
    if search.capped and needed.max() > 1.003 * paid_for and search.count < ground.largest:  # the cap left no answer
        return replace(search, count=max(ground.like(search.count, flow, 1), search.count + 1))
    if whole and np.abs(ground.cooling(flow, whole) - assumed).max() <= TOLERANCE * whole:
        return _refreshed(search, ground, flow)
    if search.capped:
        return replace(search, count=whole)
    if search.flow is None and whole:
        return replace(search, count=ground.like(whole, flow, max(needed.max() / whole, 1e-9)), flow=flow)
    low, high = (search.count, search.high) if whole > search.count else (search.low, search.count)
    if early:
        low, high = 0, math.inf
    if high - low <= 1 + 0.04 * low:
        return replace(search, count=int(high), flow=None, capped=True)
    # Against another source of heat the answer swings from end to end, so stay well within what is known.
    margin = (high - low) / 4 if low and high < math.inf else 0
    count = whole if low + margin < whole < high - margin or high == math.inf else math.ceil((low + high) / 2)
    count = max(count, 1)
    share = ground.needed(ground.cooling(flow, count), flow).max() / count
    # A flow that so many boreholes cannot carry would overstate their interference, and hold the size where it is.
    scaled = share > 1 or (count != whole and share > 0)
    return replace(search, count=count, flow=flow / share if scaled else flow, low=low, high=high)


def _refreshed(search: Search, ground: Ground, flow: Floats) -> Search:
    """Take over the answer's flow if the assumed one misjudges other sizes, and so may hold the size where it is."""
    if search.flow is None or search.refreshed:
        return search
    fresh = replace(search, flow=flow, refreshed=True)
    error = np.abs(ground.growth(fresh, len(flow)) - ground.growth(search, len(flow))).max()
    return fresh if error > STALE * ground.rooms[0] else search
