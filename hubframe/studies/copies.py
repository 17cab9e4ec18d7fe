"""Copies of a district that a study can change, with their time series on another axis."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from hubframe.components.building import Building
from hubframe.core.errors import InputError
from hubframe.core.parameters import Parameters, resolve
from hubframe.core.timeline import Timeline
from hubframe.district.district import District
from hubframe.district.from_graph import from_district_graph
from hubframe.solving.program import Floats

P = TypeVar("P", bound=Parameters)
Change = Callable[[Floats], Floats]


def checked_district(district: object) -> District:
    if not isinstance(district, District):
        raise InputError(f"A study takes a District, not {repr(district)[:60]}.")
    return district


def buildings_of(district: District) -> list[Building]:
    return [item for item in district.items if isinstance(item, Building)]


def copy_district(district: District, change: Change = np.copy, time: Timeline | None = None) -> District:
    """Return a copy on the axis `time`, in which each time series of each field has gone through `change`."""
    timeline = checked_district(district).timeline
    duplicate = copy.copy(district).remove(*district.items)
    duplicate.time = time or timeline
    # The graph has the junctions too, and links that name their ends.
    for item in from_district_graph(district.graph):
        new_item = _with_changed_series(item, change, timeline)
        if isinstance(new_item, Building):
            components = [_with_changed_series(component, change, timeline) for component in new_item.components]
            new_item.remove(*new_item.components).add(*components)
        duplicate.add(new_item)
    return duplicate


def _with_changed_series(item: P, change: Change, timeline: Timeline) -> P:
    def changed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: changed(entry) for key, entry in value.items()}
        if isinstance(value, Parameters):
            return _with_changed_series(value, change, timeline)
        return change(value) if isinstance(value, np.ndarray) else value

    duplicate = copy.copy(item)
    for name, field in item.fields.items():
        if field.derived:
            continue
        value = vars(item)[name]
        allowed = field.allowed.items or field.allowed
        may_be_series = allowed.varies or allowed.unknown
        if isinstance(value, Parameters) or (isinstance(value, Mapping) and not may_be_series):
            setattr(duplicate, name, changed(value))
        elif may_be_series:
            setattr(duplicate, name, changed(resolve(value, field.allowed, f"{item}: {name}", timeline)))
    return duplicate
