"""What a field's type annotation allows."""

from __future__ import annotations

import sys
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd

from hubframe.core.resampling import Resampling
from hubframe.core.value_ranges import Limits


@dataclass
class Allowed:
    """The values that an annotation admits."""

    classes: list[type] = field(default_factory=list)
    choices: list[object] = field(default_factory=list)
    limits: Limits | None = None
    resampling: Resampling | None = None
    keys: Allowed | None = None  # of a mapping
    items: Allowed | None = None
    unknown: bool = False  # the annotation says nothing, so the value's own type decides

    @property
    def varies(self) -> bool:
        return pd.Series in self.classes or (np.ndarray in self.classes and Sequence not in self.classes)

    @property
    def numeric(self) -> bool:
        return self.varies or float in self.classes or int in self.classes

    def __str__(self) -> str:
        if self.varies:
            return "a number, a sequence or a Series"
        words = {float: "a number", int: "a whole number", str: "text", bool: "True or False"}
        options = [words.get(value_class, f"a {value_class.__name__}") for value_class in self.classes]
        options += [repr(choice) for choice in self.choices]
        if self.items:
            options.append("a dict")
        return " or ".join(options)


def read_annotation(annotation: object, owner: type) -> Allowed:
    """Interpret an annotation written in the class `owner`."""
    allowed = Allowed()
    if isinstance(annotation, str):
        holder = types.SimpleNamespace(__annotations__={"value": annotation})
        names = vars(sys.modules[owner.__module__]) if owner.__module__ in sys.modules else {}
        try:
            annotation = typing.get_type_hints(holder, names, include_extras=True)["value"]
        except NameError:  # a name that was local to the function that made the class
            annotation = Any
    for option in _options(annotation, allowed):
        origin = get_origin(option) or option
        if option is None or option is type(None):
            allowed.choices.append(None)
        elif origin is Literal:
            allowed.choices.extend(get_args(option))
        elif origin in (Any, object) or not isinstance(origin, type):
            allowed.unknown = True
        elif issubclass(origin, Mapping):
            key_type, item_type = get_args(option) or (Any, Any)
            allowed.keys = read_annotation(key_type, owner)
            allowed.items = read_annotation(item_type, owner)
            allowed.resampling = allowed.resampling or allowed.items.resampling
        else:
            allowed.classes.append(origin)
    return allowed


def _options(annotation: object, allowed: Allowed) -> Iterator[object]:
    """Yield the members of a union, and note the limits and the resampling met on the way."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        yield from _options(arguments[0], allowed)
        for extra in arguments[1:]:
            if isinstance(extra, Limits):
                allowed.limits = extra
            elif isinstance(extra, Resampling):
                allowed.resampling = extra
    elif origin in (typing.Union, types.UnionType):
        for member in arguments:
            yield from _options(member, allowed)
    else:
        yield annotation
