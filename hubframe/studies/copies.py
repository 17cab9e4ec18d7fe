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


def copied(district: District, change: Change = np.copy, time: Timeline | None = None) -> District:
    """Return a copy on the axis `time`, in which each time series of each field has gone through `change`."""
    timeline = checked_district(district).timeline
    twin = copy.copy(district).remove(*district.items)
    twin.time = time or timeline
    # The graph has the junctions too, and links that name their ends.
    for item in from_district_graph(district.graph):
        own = _changed(item, change, timeline)
        if isinstance(own, Building):
            components = own.components
            own.remove(*components).add(*(_changed(each, change, timeline) for each in components))
        twin.add(own)
    return twin


def _changed(item: P, change: Change, timeline: Timeline) -> P:
    def through(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: through(each) for key, each in value.items()}
        if isinstance(value, Parameters):
            return _changed(value, change, timeline)
        return change(value) if isinstance(value, np.ndarray) else value

    twin = copy.copy(item)
    for name, field in item.fields.items():
        if field.derived:
            continue
        value, allowed = vars(item)[name], field.allowed.items or field.allowed
        if isinstance(value, Parameters) or (isinstance(value, Mapping) and not (allowed.varies or allowed.unknown)):
            setattr(twin, name, through(value))
        elif allowed.varies or allowed.unknown:
            setattr(twin, name, through(resolve(value, field.allowed, f"{item}: {name}", timeline)))
    return twin
