"""What a controller aims at by the end of its look-ahead, as it cannot see further: store levels and shares of caps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubframe.components.storage import Storage
from hubframe.core.errors import InputError
from hubframe.core.timeline import Timeline
from hubframe.core.validation import varying
from hubframe.core.value_ranges import Limits
from hubframe.diagnosis.infeasible import emission_cap_rows
from hubframe.district.district import District
from hubframe.district.strategy import SolveRequest
from hubframe.model.graph import nodes_of_kind
from hubframe.result.lookup import name_of
from hubframe.result.result import Result
from hubframe.solving.methods.rolling_windows import Plan, Steps, Window
from hubframe.solving.program import Floats, Indices

Place = tuple[str, str]  # (building, store)

CAP_IMPORTANCE = 1000  # where not all targets can be met, as a multiple of that of a level


@dataclass(frozen=True)
class Target:
    """`coefficients @ x <= limit`, on the open columns of a plan. It is missed only if it cannot be met."""

    coefficients: Floats
    limit: float
    importance: float  # of missing it by one unit


class Targets:
    """The targets of one program.

    Args:
        levels: For each store that follows the design, its kWh at the end of each step.
        cap_shares: The share of each cap that may be used by the end of each step, or None if caps are not spread.
    """

    def __init__(
        self, request: SolveRequest, steps: Steps, levels: dict[Place, Floats], cap_shares: Floats | None
    ) -> None:
        builder = request.formulation.builder
        program = request.program
        self._cap_shares = cap_shares
        self._time_shares = _cumulative_shares(builder.timeline.weight.values)
        self._caps = emission_cap_rows(request.formulation, program, request.options.max_emissions is not None)
        if cap_shares is not None:  # a subclass' quota counts too
            is_upper_limit = np.isinf(program.row_lower) & np.isfinite(program.row_upper) & (program.indicator < 0)
            spans_most_steps = steps.last_read - steps.first_read >= len(builder.timeline) / 2
            self._caps = np.union1d(self._caps, np.flatnonzero(is_upper_limit & spans_most_steps & (steps.of_row < 0)))
        self._levels: list[tuple[Indices, Floats]] = []
        for member in builder.members:
            if (member.owner, member.component.name) in levels:
                variable = builder.model.variables[f"{builder.fleet_of[member.number]}.level"]
                columns = variable.labels.sel(component=member.label).values
                self._levels.append((columns, levels[member.owner, member.component.name]))

    def of(self, plan: Plan, window: Window) -> list[Target]:
        return [*self._cap_targets(plan, window), *self._level_targets(plan, window)]

    def _level_targets(self, plan: Plan, window: Window) -> Iterator[Target]:
        last_step = window.end - 1
        for columns, levels in self._levels:
            if levels[last_step] > 0:
                is_last_level = plan.columns[plan.is_open] == columns[last_step]
                yield Target(-1.0 * is_last_level, -levels[last_step], 1 / levels.max())

    def _cap_targets(self, plan: Plan, window: Window) -> Iterator[Target]:
        """Yield: what the steps so far add + share * what has no step <= share * cap."""
        is_future = plan.step >= window.end
        is_timeless = plan.step < 0
        known = np.where(plan.is_open | is_future, 0, plan.known)
        for row in np.flatnonzero(np.isin(plan.rows, self._caps)):
            coefficients = plan.context.matrix[[row]].toarray().ravel()
            cap = plan.context.row_upper[row]
            if not coefficients[is_future].any():
                continue
            if self._cap_shares is not None:
                share = self._cap_shares[window.end - 1]
            elif (coefficients[is_future] < 0).any():
                # Negative emissions that lie beyond the look-ahead may never come, so none are spent in advance.
                is_net_negative = cap < coefficients[is_timeless] @ known[is_timeless]
                share = self._time_shares[window.end - 1] if is_net_negative else 1.0
            else:
                continue
            coefficients[is_timeless] *= share
            importance = CAP_IMPORTANCE / max(abs(cap), np.abs(coefficients).max())
            yield Target(coefficients[plan.is_open], share * cap - coefficients @ known, importance)


def cap_shares(district: District, spread_caps: Any) -> Floats | None:
    """Return the share of a cap that may be used by the end of each step."""
    timeline = district.timeline
    if not isinstance(spread_caps, bool | np.bool_):
        pace = varying(spread_caps, Limits(at_least=0), "rolling: spread_caps", timeline)
        if not np.any(pace):
            raise InputError("rolling: spread_caps is 0 in every step. Give the pace at which caps may be used.")
        return _cumulative_shares(pace * timeline.weight.values)
    if not spread_caps:
        return None
    graph = district.graph
    demand = np.zeros(len(timeline))
    for _, data in nodes_of_kind(graph, "balance"):
        demand += data.get("resolved", 0)
    for _, data in nodes_of_kind(graph, "component"):
        demand += sum(data["resolved"].expected_demand(timeline).values())
    return _cumulative_shares((demand if demand.any() else 1) * timeline.weight.values)


def _cumulative_shares(amounts: Floats) -> Floats:
    return amounts.cumsum() / amounts.sum()


def design_levels(district: District, design: Result | None, follow_levels: Any) -> dict[Place, Floats]:
    """Return the design's level of each store that is to follow it, on the district's time axis."""
    places = _followed_stores(district, follow_levels)
    if not places:
        return {}
    if design is None:
        raise InputError("rolling: follow_levels needs the levels of a design. Pass design=.")
    return {place: _level_on(district.timeline, design, place) for place in places}


def _followed_stores(district: District, follow_levels: Any) -> list[Place]:
    components = nodes_of_kind(district.graph, "component")
    stores = [node for node, data in components if isinstance(data["resolved"], Storage)]
    if isinstance(follow_levels, bool | np.bool_):
        return stores if follow_levels else []
    is_list_of_pairs = isinstance(follow_levels, Sequence) and all(
        isinstance(pair, tuple | list) and len(pair) == 2 for pair in follow_levels
    )
    if not is_list_of_pairs:
        raise InputError(f"rolling: follow_levels is {follow_levels!r}. Give True, or a list of (building, store).")
    places = [(name_of(building), name_of(store)) for building, store in follow_levels]
    if unknown := [place for place in places if place not in stores]:
        raise InputError(f"rolling: follow_levels names {unknown[0]}, which is no store of the district. Correct it.")
    return places


def _level_on(timeline: Timeline, design: Result, place: Place) -> Floats:
    """Interpolate a level by the hours since the start, so that the design may be for another year or step length."""
    hours = design.dataset["weight"].values
    has_real_order = np.allclose(hours, design.dataset["duration"].values)
    if not has_real_order or abs(design.hours - timeline.hours) > 0.01 * timeline.hours:
        raise InputError(
            f"rolling: follow_levels needs a design for the same {timeline.hours:g} hours, in their real order. "
            "Solve it on this axis, or on what resampled or typical_periods makes of it."
        )
    level = design.level(*place).to_numpy()
    # The design's last level is also the one before its first step.
    return np.interp(timeline.weight.values.cumsum(), np.append(0, hours.cumsum()), np.append(level[-1], level))
