"""The mistake of reading `cls.field` in `formulate`, which gives the default and not each member's value."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Collection, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

from hubframe.core.errors import InputError

# The class whose `formulate` is running in this thread, and the fields that have been read from it.
_class_reads: ContextVar[tuple[type, dict[str, object]] | None] = ContextVar("class_reads", default=None)


class FieldDescriptor:
    """Stands in for a field's class attribute. It gives the same value, and notes when the class itself is read.

    Attributes:
        is_inherited: Whether the class has no attribute of its own, so that a base class supplies the value.
        declared: Otherwise, its own attribute.
    """

    def __init__(self, holder: type, name: str) -> None:
        self._holder = holder
        self._name = name
        self.is_inherited = name not in vars(holder)
        self.declared = vars(holder).get(name)

    def __get__(self, instance: object, owner: type) -> Any:
        value: Any = self.declared
        if self.is_inherited:
            value = getattr(super(self._holder, owner if instance is None else instance), self._name)
        elif hasattr(value, "__get__"):
            value = value.__get__(instance, owner)
        formulated, reads = _class_reads.get() or (None, {})
        if instance is None and owner is formulated:
            reads[self._name] = value
        return value


@contextlib.contextmanager
def refusing_defaults(components: Sequence[Any], read_from_fleet: Collection[str]) -> Iterator[list[str]]:
    """Refuse `cls.field` within this block if one of the components has another value than the class.

    A class that also reads its own field from the fleet may mean to compare it with the default. That only adds a
    warning to the list that is yielded.
    """
    owner = type(components[0])
    if not _is_built_in(owner):
        _add_descriptors(owner)
    reads: dict[str, object] = {}
    warnings: list[str] = []
    token = _class_reads.set((owner, reads))
    try:
        yield warnings
    finally:  # this mistake often causes other errors, and explains them better
        _class_reads.reset(token)
        for name, default in reads.items():
            if all(_is_same(vars(component)[name], default) for component in components):
                continue
            message = (
                f"{owner.__name__}.formulate reads cls.{name}, which is the default. Use fleet.{name}. "
                f'If you do mean the default, write cls.fields["{name}"].default.'
            )
            _, first_declared_in = owner.fields[name].declarations[0]
            if name not in read_from_fleet or _is_built_in(first_declared_in):
                raise InputError(message)
            warnings.append(message)


@contextlib.contextmanager
def reading_members() -> Iterator[None]:
    """Allow it again within this block: a member's own code has `self`, so it reads a default only on purpose."""
    token = _class_reads.set(None)
    try:
        yield
    finally:
        _class_reads.reset(token)


def _is_built_in(owner: type) -> bool:
    return owner.__module__.startswith("hubframe.")


def _add_descriptors(owner: Any) -> None:
    for name in owner.fields:
        has_attribute = any(name in vars(base) for base in owner.__mro__)
        if has_attribute and not isinstance(inspect.getattr_static(owner, name), FieldDescriptor):
            setattr(owner, name, FieldDescriptor(owner, name))


def _is_same(value: Any, default: Any) -> bool:
    return value is default or bool(np.array_equal(value, default))
