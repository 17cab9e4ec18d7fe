"""The twin on the full time axis that an object of a resampled district derives its values from.

A collector's yield at the mean irradiance is not its mean yield. So `resampled` lets each object remember its full
series. Its checked copy gets a twin with these, and its derived fields and properties are the twin's, resampled.
The twin is made anew for each model, so it follows edits and `revise`.
"""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from hubframe.core.annotations import read_annotation
from hubframe.core.field_defaults import FieldDescriptor
from hubframe.core.resampling import MEAN, LongSteps, Resampling, Series, is_resampled
from hubframe.core.timeline import Timeline

Path = tuple[object, ...]  # a field's name, and then the keys within its dicts


@dataclass(frozen=True)
class FullSeries:
    """What an object remembers of the full axis."""

    steps: LongSteps
    pairs: Mapping[Path, tuple[Series, Series]]  # each series in full, and as it was resampled


@dataclass(frozen=True)
class Twin:
    """A checked copy on the full axis."""

    item: Any
    steps: LongSteps

    def resample(self, value: Any, resampling: Resampling) -> Any:
        if isinstance(value, Mapping):
            return {key: self.resample(entry, resampling) for key, entry in value.items()}
        return self.steps.resample(value, resampling, self.item)


def twin_of(checked: object) -> Twin | None:
    return vars(checked).get("_twin")


def make_twin(checked: Any, timeline: Timeline, place: str) -> Twin | None:
    """Return the twin of an object whose given fields are checked, or None if it remembers nothing of this axis."""
    memory: FullSeries | None = vars(checked).get("_full_series")
    if memory is None or not is_resampled(timeline):
        return None
    steps = LongSteps(timeline)
    if not np.array_equal(steps.step, memory.steps.step):
        return None
    return Twin(_on_full_axis(checked, steps).resolved(steps.calendar, place), steps)


def _on_full_axis(item: Any, steps: LongSteps) -> Any:
    memory: FullSeries | None = vars(item).get("_full_series")
    pairs = memory.pairs if memory else {}

    def restored(value: Any, path: Path, *, is_series: bool) -> Any:
        if isinstance(value, Mapping):
            return {key: restored(entry, (*path, key), is_series=is_series) for key, entry in value.items()}
        if hasattr(value, "fields") and hasattr(value, "resolved"):
            return _on_full_axis(value, steps)
        if not (is_series and isinstance(value, np.ndarray) and value.shape == (len(steps),)):
            return value
        if path in pairs and np.array_equal(value, pairs[path][1]):
            return pairs[path][0]
        return value[steps.step]  # it was set after resampling

    duplicate = copy.copy(item)
    for name, value in vars(item).items():
        field = item.fields.get(name)
        is_cached = isinstance(inspect.getattr_static(type(item), name, None), functools.cached_property)
        if name in ("_twin", "_full_series") or is_cached or (field and field.derived):
            del vars(duplicate)[name]
        elif field or isinstance(value, np.ndarray):  # `revise` may keep a series under a private name
            vars(duplicate)[name] = restored(value, (name,), is_series=field is None or field.may_be_series)
    return duplicate


def is_numeric(value: object) -> bool:
    """Whether a value is a number, an array of numbers or a dict of those."""
    if isinstance(value, Mapping):
        return all(map(is_numeric, value.values()))
    return isinstance(value, Real) or (isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf")


def resample_properties(owner: type) -> None:
    """Make the properties that a class defines, or gets from a mixin, read the twin where there is one."""
    for base in owner.__mro__:
        if base is not owner and "fields" in vars(base):
            continue
        for name, attribute in list(vars(base).items()):
            if name.startswith("__") or inspect.getattr_static(owner, name, None) is not attribute:
                continue
            if isinstance(attribute, property) and attribute.fget:
                setattr(owner, name, attribute.getter(_reading_twin(attribute.fget, name)))
            elif isinstance(attribute, functools.cached_property):
                cached = functools.cached_property(_reading_twin(attribute.func, name))
                cached.__set_name__(owner, name)
                setattr(owner, name, cached)


def _reading_twin(compute: Callable[[Any], Any], name: str) -> Callable[[Any], Any]:
    @functools.wraps(compute)
    def read(item: Any) -> Any:
        twin = twin_of(item)
        if twin is not None and is_numeric(value := compute(twin.item)):
            return twin.resample(value, resampling_of(type(item), name))
        return compute(item)

    return read


def resampling_of(owner: Any, name: str) -> Resampling:
    """Return the latest `Resampling` in the return annotations of a property, or that of the field it stands for."""
    for base in owner.__mro__:
        attribute = vars(base).get(name)
        if isinstance(attribute, FieldDescriptor):
            attribute = attribute.declared
        getter = getattr(attribute, "fget", None) or getattr(attribute, "func", None)
        annotation = getattr(getter, "__annotations__", {}).get("return")
        if annotation is not None and (declared := read_annotation(annotation, base).resampling):
            return declared
    return owner.fields[name].resampling if name in owner.fields else MEAN
