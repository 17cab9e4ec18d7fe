"""The trade-off between cost and CO2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.components.building import Building
from hubframe.core.errors import InputError
from hubframe.core.share import kilograms
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.district.district import District
from hubframe.studies.copies import copied
from hubframe.studies.points import Aim, Point
from hubframe.studies.running import Runner, solved


def front(
    district: District,
    points: int | None = None,
    *,
    shares: Sequence[float] | None = None,
    per_building: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Return the least cost under a row of emission caps, from the cheapest design to the cleanest.

    The first point is the cleanest of the cheapest designs, and the last the cheapest of the cleanest.
    A cap out of reach is a point with the status "infeasible". `options` are those of `sweep`,
    except `max_emissions` and `objective`.

    Args:
        points: How many points, the two ends included, with caps evenly between them. By default 7.
        shares: Instead, the caps between the ends, as shares of the cheapest design's emissions.
        per_building: Cap each building in proportion, instead of the district as a whole.
    """
    if shares is not None and points is not None:
        raise InputError("front takes points or shares. Drop one.")
    if points is not None and (not isinstance(points, int | np.integer) or points < 2):
        raise InputError(f"front: points is {points!r}. Give a whole number of at least 2.")
    given = sorted(number(each, Limits(), "front: a share") for each in shares)[::-1] if shares is not None else None
    runner, own = Runner.of(front, options), copied(district)
    ends = _ends(runner, own, "front")
    high, low = (pd.Series(end.emissions_by_building) for end in ends)
    caps = (
        [high * share for share in given]
        if given is not None
        else [high + (low - high) * part for part in np.linspace(0, 1, points or 7)[1:-1]]
    )
    tasks = [
        runner.task(partial(_capped, own, cap.to_dict()))
        if per_building
        else runner.task(lambda: own, max_emissions=cap.sum())
        for cap in caps
    ]
    found = _undominated([ends[0], *runner.run(tasks), ends[1]], per_building)
    table = runner.table(found, {"point": pd.RangeIndex(len(found), name="point")})
    return table.assign(cap=("point", [np.nan, *(cap.sum() for cap in caps), np.nan]))


def weighted_front(district: District, weights: Sequence[float] | None = None, **options: Any) -> xr.Dataset:
    """Return the designs that minimise weight * cost + (1 - weight) * CO2, by default for 1, 0.9, ... 0.

    Cost and CO2 are each normalised between the two ends of the front. A weighted sum finds only the
    corners of the front's convex hull, and jumps between them; `front` finds the rest, and takes the same `options`.
    """
    share = Limits(at_least=0, at_most=1)
    given = [
        number(each, share, "weighted_front: a weight")
        for each in (np.arange(10, -1, -1) / 10 if weights is None else weights)
    ]
    runner, own = Runner.of(weighted_front, options), copied(district)
    cheap, clean = _ends(runner, own, "weighted_front")
    dearer, cleaner = (
        clean.figures["cost"] - cheap.figures["cost"],
        cheap.figures["emissions"] - clean.figures["emissions"],
    )
    inner = [weight for weight in given if 0 < weight < 1 and dearer > 0 and cleaner > 0]
    aims = [Aim(carbon_weight=(1 - weight) / weight * dearer / cleaner) for weight in inner]
    by_weight = dict(zip(inner, runner.run([runner.task(lambda: own, aim) for aim in aims]), strict=True))
    found = _undominated(
        [*(by_weight.get(weight, cheap if weight else clean) for weight in given), cheap, clean], False
    )
    return runner.table(found[:-2], {"weight": pd.Index(given, name="weight")})


def _ends(runner: Runner, district: District, study: str) -> tuple[Point, Point]:
    runner.refuse(study, "objective", "max_emissions")
    cheap, clean = runner.run(
        [
            runner.task(lambda: district, Aim(cleanest_of_cheapest=True)),
            runner.task(lambda: district, objective="emissions"),
        ]
    )
    return solved(cheap), solved(clean)


def _capped(district: District, caps: Mapping[Any, float]) -> District:
    own = copied(district)
    for building in (item for item in own.items if isinstance(item, Building)):
        stated = building.resolved(own.timeline, str(building)).max_emissions
        most = np.inf if stated is None else kilograms(stated, own.timeline.hours, building.name)
        building.max_emissions = min(caps[building.name], most)
    return own


def _undominated(points: list[Point], per_building: bool) -> list[Point]:
    """Put in each point's place the best design found that is as cheap and as clean. Gaps leave such cases."""

    def scores(point: Point) -> np.ndarray:
        emitted = point.emissions_by_building.values() if per_building else [point.figures["emissions"]]
        return np.array([point.figures["cost"], *emitted])

    answers = [point for point in points if point.status == "solved"]

    def best_for(point: Point) -> Point:
        own = scores(point)
        rivals = [each for each in answers if (scores(each) <= own + 1e-9 * np.abs(own)).all()]
        better = [each for each in rivals if (scores(each) < own - 1e-9 * np.abs(own)).any()]
        return min(better, key=lambda each: (each.figures["emissions"], each.figures["cost"]), default=point)

    return [best_for(point) if point.status == "solved" else point for point in points]
