"""Copies of a district that a study can change, with their time series on another axis."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from hubframe.components.building import Building
from hubframe.core.errors import InputError
from hubframe.core.full_axis import FullSeries, Path
from hubframe.core.parameters import Parameters, resolve
from hubframe.core.resampling import LongSteps, Resampling, is_resampled
from hubframe.core.timeline import Timeline
from hubframe.district.district import District
from hubframe.district.from_graph import from_district_graph
from hubframe.solving.program import Floats

P = TypeVar("P", bound=Parameters)
Change = Callable[[Floats, Resampling], Floats]


def checked_district(district: object) -> District:
    if not isinstance(district, District):
        raise InputError(f"A study takes a District, not {repr(district)[:60]}.")
    return district


def buildings_of(district: District) -> list[Building]:
    return [item for item in district.items if isinstance(item, Building)]


def _copied(values: Floats, resampling: Resampling) -> Floats:
    return values.copy()


def copy_district(district: District, change: Change = _copied, time: Timeline | None = None) -> District:
    """Return a copy on the axis `time`, in which each time series of each field has gone through `change`."""
    timeline = checked_district(district).timeline
    duplicate = copy.copy(district).remove(*district.items)
    duplicate.time = time or timeline
    steps = LongSteps(time) if time is not None and is_resampled(time) else None
    # The graph has the junctions too, and links that name their ends.
    for item in from_district_graph(district.graph):
        new_item = _with_changed_series(item, change, timeline, steps)
        if isinstance(new_item, Building):
            components = [_with_changed_series(part, change, timeline, steps) for part in new_item.components]
            new_item.remove(*new_item.components).add(*components)
        duplicate.add(new_item)
    return duplicate


def _with_changed_series(item: P, change: Change, timeline: Timeline, steps: LongSteps | None) -> P:
    """Return a changed copy. If it is for the longer `steps`, it remembers its full series."""
    pairs: dict[Path, tuple[Floats, Floats]] = {}
    groups: list[Parameters] = []

    def changed(value: Any, path: Path, resampling: Resampling) -> Any:
        if isinstance(value, Mapping):
            return {key: changed(entry, (*path, key), resampling) for key, entry in value.items()}
        if isinstance(value, Parameters):
            groups.append(_with_changed_series(value, change, timeline, steps))
            return groups[-1]
        if not isinstance(value, np.ndarray):
            return value
        new_value = change(value, resampling)
        if steps is not None:
            pairs[path] = (value, new_value.copy())  # a copy, so that an edit in place is noticed
        return new_value

    duplicate = copy.copy(item)
    for name, field in item.fields.items():
        if field.derived:
            continue
        value = vars(item)[name]
        if field.may_be_series and not isinstance(value, Parameters):
            value = resolve(value, field.allowed, f"{item}: {name}", timeline)
        elif not isinstance(value, Parameters | Mapping):
            continue
        setattr(duplicate, name, changed(value, (name,), field.resampling))
    if steps is not None and (pairs or any("_full_series" in vars(group) for group in groups)):
        vars(duplicate)["_full_series"] = FullSeries(steps, pairs)
    return duplicate
