"""Objects made of typed fields: constructing and checking them."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np
import pandas as pd

from hubframe.core.annotations import Allowed
from hubframe.core.docstrings import SIZE_UNIT, described_arguments, with_arguments
from hubframe.core.errors import InputError, KeywordError, UnknownAttributeError, suggest
from hubframe.core.fields import REQUIRED, Field, declare, parameter, signature_of
from hubframe.core.full_axis import Twin, is_numeric, make_twin, resample_properties, resampling_of
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number, varying
from hubframe.core.value_ranges import Limits

MAX_SHOWN_VALUES = 6
TOO_LONG = "its series fit together only on shorter steps, so give resampled a smaller step_hours. On these steps,"


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(parameter,))
class Parameters:
    """The base of the objects that describe a district.

    Each annotated class attribute is a field: a keyword of the constructor that is checked against
    its annotation. A subclass may add fields, change defaults, or derive a field from others.
    Describe new fields under "Args:" in its docstring. The inherited ones are added to that list.

    Subclass it for a group of values that is a field of a technology, as `Invest` is. Its fields are
    then checked, and its series matched to the time axis, like the technology's own.
    """

    fields: ClassVar[Mapping[str, Field]] = {}
    _new_descriptions: ClassVar[Mapping[str, str]] = {}  # those in the class' own docstring

    def __init_subclass__(cls) -> None:
        fields: dict[str, Field] = {}
        for base in reversed(cls.__mro__[:-1]):
            if base is not Parameters:
                declare(base, fields)
        cls.fields = fields
        resample_properties(cls)

        cls._new_descriptions = described_arguments(cls.__doc__)
        if cls.__init__ is Parameters.__init__:
            cls.__signature__ = signature_of(fields)  # type: ignore[attr-defined]
            if arguments := _documented_arguments(cls):
                cls.__doc__ = with_arguments(cls.__doc__, arguments)
        elif hasattr(cls, "__signature__"):
            cls.__signature__ = None

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        settable = {name: field for name, field in self.fields.items() if not field.derived}
        positional = [name for name, field in settable.items() if field.positional]
        place = str(self)
        if arguments and isinstance(arguments[0], str):
            place += f" {arguments[0]!r}"
        if len(arguments) > len(positional):
            raise KeywordError(f"{place} takes only {', '.join(positional)} by position. Use keywords.")
        given = dict(zip(positional, arguments, strict=False))
        for name, value in keywords.items():
            if name in given:
                raise KeywordError(f"{place} got {name!r} twice. Give it once.")
            if name not in settable:
                raise KeywordError(f"{place} {self._why_not_settable(name)}")
            given[name] = value
        missing = [name for name, field in settable.items() if name not in given and field.default is REQUIRED]
        if missing:
            needs = [f"needs {name!r}. {self._what_to_give(name)}" for name in missing]
            raise KeywordError(f"{place} " + "\nIt also ".join(needs))
        for name, field in settable.items():
            vars(self)[name] = given[name] if name in given else copy.copy(field.default)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and (name not in self.fields or self.fields[name].derived):
            message = f"{self} {self._why_not_settable(name)}"
            if not type(self).__module__.startswith("hubframe."):
                message += f" To add one, annotate it in the class: `{name}: float`."
            raise UnknownAttributeError(message)
        super().__setattr__(name, value)

    def _what_to_give(self, name: str) -> str:
        allowed = self.fields[name].allowed
        note = f" ({allowed.limits.note})" if allowed.limits and allowed.limits.note else ""
        return f"Give {allowed}{note}. {_description(type(self), name)}".rstrip()

    def _why_not_settable(self, name: str) -> str:
        settable = [other for other, field in self.fields.items() if not field.derived]
        if name in self.fields:
            return f"works out {name!r} from its other parameters. Set those: {', '.join(settable)}."
        return f"has no parameter {name!r}. {suggest(name, settable)}"

    def __str__(self) -> str:
        return f"{type(self).__name__} {vars(self)['name']!r}" if "name" in vars(self) else type(self).__name__

    def __repr__(self) -> str:
        changed = (
            f"{name}={_brief(vars(self)[name])}"
            for name, field in self.fields.items()
            if not field.derived and _brief(vars(self)[name]) != _brief(field.default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def check(self) -> None:
        """Raise `InputError` if the fields do not fit together. Subclasses extend this.

        It runs when the model is built, with each varying field as a number or a numpy array on
        the time axis. The building and the component are put in front of the message.
        """

    def resolved(self, timeline: Timeline, place: str) -> Self:
        """Return a checked copy whose varying fields are numbers or arrays on the time axis.

        Args:
            timeline: The time axis.
            place: The words that an error message begins with.
        """
        checked = copy.copy(self)
        vars(checked).pop("_twin", None)
        for name, field in self.fields.items():
            if not field.derived:
                vars(checked)[name] = resolve(vars(checked)[name], field.allowed, f"{place}: {name}", timeline)
        twin = make_twin(checked, timeline, place)
        if twin is not None:
            vars(checked)["_twin"] = twin
        # Derived fields come last, as they read the others.
        for name, field in self.fields.items():
            if twin is not None and _follows_twin(twin, name, field):
                vars(checked)[name] = twin.resample(vars(twin.item)[name], resampling_of(type(self), name))
            elif field.derived:
                value = _derive(checked, name, place)
                vars(checked)[name] = resolve(value, field.allowed, f"{place}: {name}", timeline)
        try:
            checked.check()
        except InputError as error:
            raise InputError(f"{place}: {error}" if twin is None else f"{place}: {TOO_LONG} {error}") from None
        return checked


def _follows_twin(twin: Twin, name: str, field: Field) -> bool:
    """Whether a field's value on long steps depends on other series."""
    value = vars(twin.item)[name]
    reads_others = field.derived or field.resampling.weighted_by or field.resampling.during
    return bool(reads_others) and is_numeric(value) and (field.may_be_series or np.isscalar(value))


def _description(owner: type[Parameters], name: str) -> str:
    """Return what the nearest class that describes a field says of it."""
    for base in owner.__mro__:
        if description := vars(base).get("_new_descriptions", {}).get(name):
            unit = getattr(owner, "unit", None)
            return description.replace(SIZE_UNIT, unit) if unit and isinstance(unit, str) else description
    return ""


def _documented_arguments(owner: type[Parameters]) -> dict[str, str]:
    """Return the text for each argument: those by position, the required ones, and then from subclass to base."""

    def rank(name: str) -> tuple[int, int]:
        field = owner.fields[name]
        if field.positional:
            return 0, 0
        group = 1 if field.default is REQUIRED or name == "size" else 2
        return group, owner.__mro__.index(field.declarations[0][1])

    texts = {}
    for name in sorted((name for name, field in owner.fields.items() if not field.derived), key=rank):
        default = owner.fields[name].default
        last_sentence = "Required." if default is REQUIRED else f"Default: {_brief_default(default)}."
        texts[name] = f"{_description(owner, name)} {last_sentence}".lstrip()
    return texts


def _brief_default(default: object) -> str:
    if isinstance(default, float):
        return f"{default:.4g}"
    if isinstance(default, tuple) and len(default) > MAX_SHOWN_VALUES:
        return f"<{len(default)} values>"
    return _brief(default)


def _derive(owner: Parameters, name: str, place: str) -> object:
    try:
        with np.errstate(all="ignore"):  # a division by zero gives infinity, which `resolve` refuses by name
            return getattr(owner, name)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except ZeroDivisionError:
        raise InputError(f"{place}: working out {name} divides by zero. Check the parameters it uses.") from None


def resolve(value: Any, allowed: Allowed, place: str, timeline: Timeline) -> Any:
    """Check one value against what its field allows, and return it in the form the model reads."""
    if isinstance(value, np.generic):
        value = value.item()
    if any(type(value) is type(choice) and value == choice for choice in allowed.choices):
        return value
    if isinstance(value, Parameters) and (allowed.unknown or isinstance(value, tuple(allowed.classes))):
        return value.resolved(timeline, place)
    if isinstance(value, Mapping) and allowed.keys and allowed.items:
        entries = {}
        for key, item in value.items():
            checked_key = resolve(key, allowed.keys, f"{place} has a key that", timeline)
            entries[checked_key] = resolve(item, allowed.items, f"{place}[{str(key)!r}]", timeline)
        return entries
    if isinstance(value, bool):
        if bool in allowed.classes or allowed.unknown:
            return value
    else:
        numbers = _as_numbers(value, allowed, place, timeline)
        if numbers is not None:
            return numbers
        if allowed.unknown or _is_of_allowed_class(value, allowed):
            return value
    raise InputError(f"{place} is {_brief(value)}. Give {allowed}.")


def _as_numbers(value: Any, allowed: Allowed, place: str, timeline: Timeline) -> Any:
    """Return the checked number or series, or None if the value is not one that the field takes."""
    is_collection = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    if not (isinstance(value, Real) or is_collection):
        return None
    limits = allowed.limits or Limits()
    if None in allowed.choices and not limits.note:
        limits = replace(limits, note="or None")
    if allowed.varies or (allowed.unknown and isinstance(value, pd.Series | np.ndarray | list)):
        return varying(value, limits, place, timeline)
    if allowed.numeric or (allowed.unknown and isinstance(value, Real)):
        single = number(value, limits, place)
        if int not in allowed.classes or float in allowed.classes:
            return single
        if single.is_integer():
            return int(single)
    return None


def _is_of_allowed_class(value: object, allowed: Allowed) -> bool:
    classes = allowed.classes
    if allowed.numeric and isinstance(value, str):  # text is a Sequence, but not one of numbers
        classes = [value_class for value_class in classes if value_class is not Sequence]
    return isinstance(value, tuple(classes))


def _brief(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray | list):
        size = len(value) if isinstance(value, list) else value.size
        if size > MAX_SHOWN_VALUES:
            return f"<{len(value)} values>"
    return repr(value)
