"""Typed fields: how a class declares them, and how they are read."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from hubframe.core.annotations import Allowed, read_annotation
from hubframe.core.errors import InputError, UnknownAttributeError
from hubframe.core.field_defaults import FieldDescriptor
from hubframe.core.resampling import MEAN, Resampling

REQUIRED: Any = inspect.Parameter.empty


@dataclass(frozen=True)
class Field:
    """One parameter of a class."""

    declarations: tuple[tuple[object, type], ...] = ()  # (annotation, class), base class first
    default: Any = REQUIRED
    positional: bool = False
    derived: bool = False

    @cached_property
    def allowed(self) -> Allowed:
        """The type that the base class' equations rely on, with the latest limits and resampling declared."""
        readings = [read_annotation(*declaration) for declaration in self.declarations]
        limits = [reading.limits for reading in readings if reading.limits]
        resamplings = [reading.resampling for reading in readings if reading.resampling]
        return replace(
            readings[0], limits=limits[-1] if limits else None, resampling=resamplings[-1] if resamplings else None
        )

    @property
    def resampling(self) -> Resampling:
        return self.allowed.resampling or MEAN

    @property
    def may_be_series(self) -> bool:
        """Whether an array in it, or in its dict, runs over time."""
        allowed = self.allowed.items or self.allowed
        return allowed.varies or allowed.unknown


class DerivedField:
    """The class attribute of a field that follows from the others. A checked copy stores its value instead."""

    def __init__(self, compute: Callable[[Any], object]) -> None:
        self.compute = compute

    def __get__(self, instance: object, owner: type) -> object:
        return self if instance is None else self.compute(instance)


def derived(compute: Callable[[Any], object]) -> Any:
    """Declare a field that follows from the others, and so is no argument of the constructor.

    Args:
        compute: It takes the component and returns the value. When the model is built, each varying
            field of the component is a number or a numpy array on the time axis.
    """
    return DerivedField(compute)


def parameter(*, kw_only: bool = True, default: Any = REQUIRED) -> Any:
    """Declare a field with options.

    Args:
        kw_only: False lets users give the field by position.
        default: Its value if users give none. Without a default, the field is required.
    """
    return Field(default=default, positional=not kw_only)


def declare(owner: type, fields: dict[str, Field]) -> None:
    """Add to `fields` those that the class `owner` declares or changes."""
    annotations = inspect.get_annotations(owner)
    for name in dict.fromkeys([*annotations, *vars(owner)]):
        if name.startswith("_") or name == "fields" or "ClassVar" in str(annotations.get(name)):
            continue
        value = vars(owner).get(name, REQUIRED)
        if isinstance(value, FieldDescriptor):
            if value.is_inherited and name not in annotations:
                continue
            value = REQUIRED if value.is_inherited else value.declared
        if name not in annotations and name not in fields and not isinstance(value, DerivedField):
            _refuse_typo(owner, name, value, fields)
            continue
        if name not in fields:
            _refuse_taken_name(owner, name)
        inherited = fields.get(name, Field())
        declared = value if isinstance(value, Field) else Field(default=value)
        fields[name] = Field(
            declarations=(*inherited.declarations, (annotations.get(name, Any), owner)),
            default=declared.default,
            positional=inherited.positional or declared.positional,
            derived=isinstance(value, DerivedField | property),
        )


def _refuse_typo(owner: type, name: str, value: object, fields: Mapping[str, Field]) -> None:
    """Refuse a method that is nearly called `formulate`, and an attribute that is nearly a field."""
    if hasattr(value, "__get__"):
        if name != "formulate" and get_close_matches(name, ["formulate"], n=1, cutoff=0.87):
            raise UnknownAttributeError(f"The class {owner.__name__} defines {name!r}. Did you mean 'formulate'?")
    elif similar := get_close_matches(name, fields, n=1, cutoff=0.85):
        raise UnknownAttributeError(
            f"The class {owner.__name__} sets {name!r}, which is no parameter. Did you mean "
            f"{similar[0]!r}? If it is a new one, give it a type annotation."
        )


def _refuse_taken_name(owner: type, name: str) -> None:
    """Refuse a new field that would hide a property or method, and so change a base class' equations."""
    for base in owner.__mro__[1:]:
        if name in vars(base) and hasattr(base, "fields"):
            is_setting = any("ClassVar" in str(inspect.get_annotations(cls).get(name)) for cls in base.__mro__)
            advice = f"To set that, write `{name} = ...` without an annotation." if is_setting else "Rename it."
            raise InputError(
                f"The class {owner.__name__} has a field {name!r}, a name that {base.__name__} uses. {advice}"
            )


def signature_of(fields: Mapping[str, Field]) -> inspect.Signature | None:
    """Return the constructor's signature, for `help` and for editors."""
    kinds = {True: inspect.Parameter.POSITIONAL_OR_KEYWORD, False: inspect.Parameter.KEYWORD_ONLY}
    parameters = [
        inspect.Parameter(name, kinds[field.positional], default=field.default)
        for name, field in fields.items()
        if not field.derived
    ]
    try:
        return inspect.Signature(sorted(parameters, key=lambda parameter: parameter.kind))
    except ValueError:  # a default name before a required carrier, which no signature can express
        return None
