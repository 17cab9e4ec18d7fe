"""Objects made of typed fields: constructing and checking them."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np
import pandas as pd

from hubframe.core.annotations import Allowed
from hubframe.core.errors import InputError, KeywordError, UnknownAttributeError, suggest
from hubframe.core.fields import REQUIRED, Field, declare, parameter, signature_of
from hubframe.core.timeline import Timeline
from hubframe.core.validation import number, varying
from hubframe.core.value_ranges import Limits


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(parameter,))
class Parameters:
    """Base of the objects that users describe a district with.

    Each annotated class attribute is a field: a keyword of the constructor that is checked against
    its annotation. A subclass may add fields, change defaults, or derive a field from others.
    Subclass it for a group of values that is a field of a technology, as `Invest` is: its fields are
    then checked, and its series matched to the time axis, like the technology's own.
    """

    fields: ClassVar[Mapping[str, Field]] = {}

    def __init_subclass__(cls) -> None:
        fields: dict[str, Field] = {}
        for base in reversed(cls.__mro__[:-1]):
            if base is not Parameters:
                declare(base, fields)
        cls.fields = fields
        if cls.__init__ is Parameters.__init__:
            cls.__signature__ = signature_of(fields)  # type: ignore[attr-defined]
        elif hasattr(cls, "__signature__"):
            cls.__signature__ = None

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        open_fields = {name: field for name, field in self.fields.items() if not field.derived}
        by_position = [name for name, field in open_fields.items() if field.positional]
        given = dict(zip(by_position, arguments, strict=False))
        place = str(self) + "".join(f" {name!r}" for name in arguments[:1] if isinstance(name, str))
        if len(arguments) > len(by_position):
            raise KeywordError(f"{place} takes only {', '.join(by_position)} by position. Use keywords.")
        for name, value in keywords.items():
            if name in given:
                raise KeywordError(f"{place} got {name!r} twice. Give it once.")
            if name not in open_fields:
                raise KeywordError(f"{place} {self._why_not(name)}")
            given[name] = value
        if missing := [name for name, field in open_fields.items() if name not in given and field.default is REQUIRED]:
            raise KeywordError(
                f"{place} " + "\nIt also ".join(f"needs {name!r}. {self._about(name)}" for name in missing)
            )
        for name, field in open_fields.items():
            vars(self)[name] = given[name] if name in given else copy.copy(field.default)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and (name not in self.fields or self.fields[name].derived):
            advice = (
                ""
                if type(self).__module__.startswith("hubframe.")
                else f" To add one, annotate it in the class: `{name}: float`."
            )
            raise UnknownAttributeError(f"{self} {self._why_not(name)}{advice}")
        super().__setattr__(name, value)

    def _about(self, name: str) -> str:
        """Say what to give for a field, with its line of the docstring."""
        allowed, texts = self.fields[name].allowed, (base.__doc__ or "" for base in type(self).__mro__)
        line = re.search(rf"^ +{name}: (.*\.)$", "\n".join(texts), re.MULTILINE)
        note = f" ({allowed.limits.note})" if allowed.limits and allowed.limits.note else ""
        return f"Give {allowed}{note}." + (f" {line[1]}" if line else "")

    def _why_not(self, name: str) -> str:
        known = [each for each, field in self.fields.items() if not field.derived]
        if name in self.fields:
            return f"works out {name!r} from its other parameters. Set those: {', '.join(known)}."
        return f"has no parameter {name!r}. {suggest(name, known)}"

    def __str__(self) -> str:
        return f"{type(self).__name__} {vars(self)['name']!r}" if "name" in vars(self) else type(self).__name__

    def __repr__(self) -> str:
        shown = (
            f"{name}={_brief(vars(self)[name])}"
            for name, field in self.fields.items()
            if not field.derived and _brief(vars(self)[name]) != _brief(field.default)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def check(self) -> None:
        """Raise `InputError` if the fields do not fit together. Subclasses extend this.

        It runs when the model is built, with each varying field as a number or a numpy array on
        the time axis. The place is put in front of the message.
        """

    def resolved(self, timeline: Timeline, place: str) -> Self:
        """Return a checked copy whose varying fields are numbers or arrays on the time axis."""
        twin = copy.copy(self)

        for name, field in sorted(self.fields.items(), key=lambda item: item[1].derived):
            # A derived field that divides by zero is refused by name just below.
            with np.errstate(all="ignore"):
                value = _derive(twin, name, place) if field.derived else vars(twin)[name]
            vars(twin)[name] = resolve(value, field.allowed, f"{place}: {name}", timeline)
        try:
            twin.check()
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        return twin


def _derive(owner: Parameters, name: str, place: str) -> object:
    try:
        return getattr(owner, name)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except ZeroDivisionError:
        raise InputError(f"{place}: working out {name} divides by zero. Check the parameters it uses.") from None


def resolve(value: Any, allowed: Allowed, place: str, timeline: Timeline) -> Any:
    """Check one value against what its field allows, and return it in the form the model reads."""
    limits = allowed.limits or Limits()
    if None in allowed.choices and not limits.note:
        limits = replace(limits, note="or None")
    if isinstance(value, np.generic):
        value = value.item()
    if any(type(value) is type(choice) and value == choice for choice in allowed.choices):
        return value
    if isinstance(value, Parameters) and (allowed.unknown or isinstance(value, tuple(allowed.classes))):
        return value.resolved(timeline, place)
    if isinstance(value, Mapping) and allowed.keys and allowed.items:
        return {
            resolve(key, allowed.keys, f"{place} has a key that", timeline): resolve(
                item, allowed.items, f"{place}[{str(key)!r}]", timeline
            )
            for key, item in value.items()
        }
    if isinstance(value, bool):
        if bool in allowed.classes or allowed.unknown:
            return bool(value)
    elif isinstance(value, Real) or (hasattr(value, "__len__") and not isinstance(value, str | Mapping)):
        if allowed.varies or (allowed.unknown and isinstance(value, pd.Series | np.ndarray | list)):
            return varying(value, limits, place, timeline)
        if allowed.numeric or (allowed.unknown and isinstance(value, Real)):
            single = number(value, limits, place)
            if int not in allowed.classes or float in allowed.classes:
                return single
            if single.is_integer():
                return int(single)
    others = tuple(
        kind for kind in allowed.classes if not (allowed.numeric and kind is Sequence and isinstance(value, str))
    )
    if allowed.unknown or (isinstance(value, others) and not isinstance(value, bool)):
        return value
    raise InputError(f"{place} is {_brief(value)}. Give {allowed}.")


def _brief(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray | list) and np.size(value) > 6:
        return f"<{len(value)} values>"
    return repr(value)
