"""The search for the number of boreholes whose g-function agrees with the solution."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hubframe.ground.memory import SPANS
from hubframe.ground.response import Floats

LIMITS = ("min", "max")
TEMPERATURE_TOLERANCE = 0.05  # K by which the model's fluid may differ from that of the chosen field
SIZE_TOLERANCE = 1.003  # a limit counts as broken if it needs more than this multiple of the size
SLOPE_TOLERANCE = 0.1  # the allowed error in the effect of one more borehole, as a share of the lower margin
BRACKET_TOLERANCE = 0.04  # the bounds have met if they differ by at most one borehole plus this share
NEGLIGIBLE_SIZE = 1e-6  # boreholes
NEGLIGIBLE_FLOW = 1e-4  # kW
COUNT_ITERATIONS = 4


@dataclass(frozen=True, eq=False)
class SizeSearch:
    """What a field's equations assume.

    Attributes:
        count: The number of boreholes whose g-function is used.
        flow: The kW at which the effect of more or fewer boreholes is linearised.
        lower_bound: A count at which the solver chose more boreholes.
        upper_bound: A count at which it chose fewer.
        capped: True once the bounds meet. Then the size is at most `count`, whose g-function is safe for fewer.
        early_limits: The (limit, span) pairs of the first two spans that a solution broke. They have constraints.
        flow_updated: Whether `flow` was replaced after a solution that agreed in all else. That is done only once.
    """

    count: int
    flow: Floats | None = None
    lower_bound: int = 0
    upper_bound: float = math.inf
    capped: bool = False
    early_limits: frozenset[tuple[str, str]] = frozenset()
    flow_updated: bool = False

    def __str__(self) -> str:
        return f"the g-function of {self.count}"

    def enforces(self, limit: str, span: str) -> bool:
        """Return whether the model has constraints for this limit in this span."""
        return span == "last" or (limit, span) in self.early_limits


@dataclass(frozen=True)
class FieldPhysics:
    """A field's physics for any number of boreholes."""

    cooling: Callable[[Floats, int], Floats]  # of flow and count: size * (ground_temperature - T_wall) by span and step
    inlet_resistance: float  # K from the wall to the inlet, for each kW of one borehole
    margins: Floats  # K from the undisturbed ground down to each limit
    max_count: int

    def cooling_slope(self, search: SizeSearch, step_count: int) -> Floats:
        """Return what one more borehole adds to the cooling, as a central difference."""
        if search.flow is None:
            return np.zeros((len(SPANS), step_count))
        smaller = max(round(0.85 * search.count) - 1, 1)
        larger = round(1.15 * search.count) + 1
        return (self.cooling(search.flow, larger) - self.cooling(search.flow, smaller)) / (larger - smaller)

    def required_sizes(self, cooling: Floats, flow: Floats) -> Floats:
        """Return, by span and limit, the size at which this cooling would just keep the limit."""
        return np.divide.outer(cooling + self.inlet_resistance * flow, self.margins).max(axis=1)

    def required_size(self, flow: Floats, count: int) -> float:
        """Return the size that keeps all limits, with the g-function of `count` boreholes."""
        return self.required_sizes(self.cooling(flow, count), flow).max()

    def consistent_count(self, count: int, flow: Floats, utilisation: float) -> int:
        """Estimate, starting from `count`, the number of boreholes at which `flow` uses this share of the margins."""
        for _ in range(COUNT_ITERATIONS):
            count = int(np.clip(math.ceil(self.required_size(flow, count) / utilisation), 1, self.max_count))
        return count


def revised_search(search: SizeSearch, physics: FieldPhysics, size: float, flow: Floats) -> SizeSearch:
    """Return what to assume next, or `search` itself if the solution's `size` and `flow` agree with it."""
    if not round(size) and np.abs(flow).max() < NEGLIGIBLE_FLOW:
        return search
    # Far below `count`, the linear term lets a fraction of a borehole carry heat. Check it as a whole borehole.
    chosen_count = max(round(size), 1) if size > NEGLIGIBLE_SIZE else 0
    checked_size = max(chosen_count, size)
    correction = (chosen_count - search.count) * physics.cooling_slope(search, len(flow))
    model_cooling = physics.cooling(flow, search.count) + correction
    required = physics.required_sizes(model_cooling, flow)

    new_limits = _broken_early_limits(required, checked_size) - search.early_limits
    if new_limits:
        # New constraints move the best size, so the bounds no longer hold.
        early_limits = search.early_limits | new_limits
        search = replace(search, early_limits=early_limits, lower_bound=0, upper_bound=math.inf, capped=False)
    cap_is_too_low = search.capped and required.max() > SIZE_TOLERANCE * checked_size
    if cap_is_too_low and search.count < physics.max_count:
        return replace(search, count=max(physics.consistent_count(search.count, flow, 1), search.count + 1))
    if chosen_count:
        error = np.abs(physics.cooling(flow, chosen_count) - model_cooling).max()
        if error <= TEMPERATURE_TOLERANCE * chosen_count:
            return _with_updated_flow(search, physics, flow)
    if search.capped:
        return replace(search, count=chosen_count)
    if search.flow is None and chosen_count:
        utilisation = max(required.max() / chosen_count, 1e-9)
        return replace(search, count=physics.consistent_count(chosen_count, flow, utilisation), flow=flow)
    return _bisected(search, physics, chosen_count, flow, tighten=not new_limits)


def _broken_early_limits(required: Floats, size: float) -> set[tuple[str, str]]:
    """Return the (limit, span) pairs that need more than `size`, and more than the last span needs."""
    broken = required > SIZE_TOLERANCE * np.maximum(size, required[-1])
    return {(LIMITS[limit], SPANS[span]) for span, limit in np.argwhere(broken)}


def _bisected(
    search: SizeSearch, physics: FieldPhysics, chosen_count: int, flow: Floats, *, tighten: bool
) -> SizeSearch:
    """Return the search with a new count between its bounds. With `tighten`, the old count becomes a bound."""
    lower = search.lower_bound
    upper = search.upper_bound
    if tighten and chosen_count > search.count:
        lower = search.count
    elif tighten:
        upper = search.count
    if upper - lower <= 1 + BRACKET_TOLERANCE * lower:
        return replace(search, count=int(upper), flow=None, capped=True)

    count = chosen_count
    if upper < math.inf:
        # If another source of heat competes, the solution jumps from bound to bound. So keep away from the bounds.
        clearance = (upper - lower) / 4 if lower else 0
        if not lower + clearance < chosen_count < upper - clearance:
            count = math.ceil((lower + upper) / 2)
    count = max(count, 1)
    # A flow that so many boreholes cannot carry would overstate their interference, and stop the size from moving.
    utilisation = physics.required_size(flow, count) / count
    if utilisation > 1 or (count != chosen_count and utilisation > 0):
        flow = flow / utilisation
    return replace(search, count=count, flow=flow, lower_bound=lower, upper_bound=upper)


def _with_updated_flow(search: SizeSearch, physics: FieldPhysics, flow: Floats) -> SizeSearch:
    """Use the solution's flow if the assumed one gives a wrong slope, which could stop the size from moving."""
    if search.flow is None or search.flow_updated:
        return search
    updated = replace(search, flow=flow, flow_updated=True)
    error = np.abs(physics.cooling_slope(updated, len(flow)) - physics.cooling_slope(search, len(flow))).max()
    return updated if error > SLOPE_TOLERANCE * physics.margins[0] else search
