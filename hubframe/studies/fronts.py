"""Pareto fronts: the trade-off between cost and CO2."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.core.share import kilograms
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.district.district import District
from hubframe.studies.copies import buildings_of, copy_district
from hubframe.studies.points import CostThenEmissions, Point, WeightedSum
from hubframe.studies.running import Runner, require_solved

DEFAULT_POINTS = 7


def front(
    district: District,
    points: int | None = None,
    *,
    shares: Sequence[float] | None = None,
    per_building: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Return the Pareto front of cost and CO2, by the epsilon-constraint method. `pareto_front` is the same function.

    The first point is the cleanest of the cheapest designs, and the last is the cheapest of the cleanest.
    Each point between them is the least cost under an emission cap. A cap that cannot be met gives a
    point with the status "infeasible".

    Args:
        district: The district to design.
        points: The number of points, the two ends included, with evenly spaced caps. By default 7. [-]
        shares: Instead of `points`: the caps between the ends, as shares of the cheapest design's emissions. [-]
        per_building: Whether each building is capped in proportion, instead of the district as a whole.
        options: Those of `sweep`, except `max_emissions` and `objective`.

    Returns:
        A dataset over `point`, with `cost`, `emissions`, `gap`, `size`, `cap`, `status` and `message`.

    Examples:
        >>> heat = hf.carriers.heat
        >>> house = hf.Building("house", demand={heat: 10}).add(
        ...     hf.Import("gas", heat, price=1, emissions=0.2), hf.Import("wood", heat, price=2, emissions=0)
        ... )
        >>> district = hf.District(pd.date_range("2025", periods=1, freq="h")).add(house)
        >>> hf.front(district, points=3)["cost"].values.round(2).tolist()
        [10.0, 15.0, 20.0]
    """
    if shares is not None and points is not None:
        raise InputError("front takes points or shares. Drop one.")
    if points is not None and (not isinstance(points, int | np.integer) or points < 2):
        raise InputError(f"front: points is {points!r}. Give a whole number of at least 2.")
    if shares is not None:
        shares = sorted((number(share, Limits(), "front: a share") for share in shares), reverse=True)
    with Runner.of(front, options) as runner:
        make = partial(_with_building_caps, copy_district(district))
        cheapest, cleanest = _solve_ends(runner, make, "front")
        highest = pd.Series(cheapest.emissions_by_building)
        lowest = pd.Series(cleanest.emissions_by_building)
        if shares is None:
            positions = np.linspace(0, 1, points or DEFAULT_POINTS)[1:-1]
            caps = [highest + (lowest - highest) * position for position in positions]
        else:
            caps = [highest * share for share in shares]
        if per_building:
            tasks = [runner.task(make, arguments=(cap.to_dict(),)) for cap in caps]
        else:
            tasks = [runner.task(make, max_emissions=cap.sum()) for cap in caps]
        designs = _non_dominated([cheapest, *runner.run(tasks), cleanest], per_building=per_building)
    table = runner.table(designs, {"point": pd.RangeIndex(len(designs), name="point")})
    return table.assign(cap=("point", [np.nan, *(cap.sum() for cap in caps), np.nan]))


pareto_front = front


def weighted_front(district: District, weights: Sequence[float] | None = None, **options: Any) -> xr.Dataset:
    """Return the designs that minimise weight * cost + (1 - weight) * CO2.

    Cost and CO2 are each normalised between the two ends of the Pareto front. A weighted sum finds only the
    corners of the front's convex hull, and jumps between them; `front` finds the rest.

    Args:
        district: The district to design.
        weights: The weights on the cost, each from 0 to 1. By default 1, 0.9, ... 0. [-]
        options: Those of `front`.
    """
    given = np.arange(10, -1, -1) / 10 if weights is None else weights
    weights = [number(weight, Limits(at_least=0, at_most=1), "weighted_front: a weight") for weight in given]
    with Runner.of(weighted_front, options) as runner:
        make = partial(_with_building_caps, copy_district(district))
        cheapest, cleanest = _solve_ends(runner, make, "weighted_front")
        cost_range = cleanest.figures["cost"] - cheapest.figures["cost"]
        emission_range = cheapest.figures["emissions"] - cleanest.figures["emissions"]
        has_trade_off = cost_range > 0 and emission_range > 0
        inner_weights = [weight for weight in weights if has_trade_off and 0 < weight < 1]
        objectives = [WeightedSum((1 - weight) / weight * cost_range / emission_range) for weight in inner_weights]
        inner_points = runner.run([runner.task(make, objective) for objective in objectives])
    point_of_weight = {0.0: cleanest, **dict(zip(inner_weights, inner_points, strict=True))}
    points = [point_of_weight.get(weight, cheapest) for weight in weights]
    designs = _non_dominated([*points, cheapest, cleanest], per_building=False)
    return runner.table(designs[: len(points)], {"weight": pd.Index(weights, name="weight")})


def _solve_ends(runner: Runner, make: Callable[[], District], study: str) -> tuple[Point, Point]:
    runner.refuse(study, "objective", "max_emissions")
    tasks = [runner.task(make, CostThenEmissions()), runner.task(make, objective="emissions")]
    cheapest, cleanest = runner.run(tasks)
    return require_solved(cheapest), require_solved(cleanest)


def _with_building_caps(district: District, caps: Mapping[Any, float] | None = None) -> District:
    if caps is None:
        return district
    capped = copy_district(district)
    timeline = capped.timeline
    for building in buildings_of(capped):
        stated = building.resolved(timeline, str(building)).max_emissions
        stated_cap = np.inf if stated is None else kilograms(stated, timeline.hours, building.name)
        building.max_emissions = min(caps[building.name], stated_cap)
    return capped


def _non_dominated(points: list[Point], *, per_building: bool) -> list[Point]:
    """Replace each point that another one dominates. That can happen, as each is solved only to a gap."""
    solved = [point for point in points if point.status == "solved"]

    def objectives(point: Point) -> np.ndarray:
        emissions = point.emissions_by_building.values() if per_building else [point.figures["emissions"]]
        return np.array([point.figures["cost"], *emissions])

    def dominates(rival: Point, point: Point) -> bool:
        difference = objectives(rival) - objectives(point)
        tolerance = 1e-9 * np.abs(objectives(point))
        return bool((difference <= tolerance).all() and (difference < -tolerance).any())

    def best_for(point: Point) -> Point:
        better = [rival for rival in solved if dominates(rival, point)]
        return min(better, key=lambda rival: (rival.figures["emissions"], rival.figures["cost"]), default=point)

    return [best_for(point) if point.status == "solved" else point for point in points]
