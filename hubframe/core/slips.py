"""Slips in a subclass' equations that linopy or Python would let pass."""

from __future__ import annotations

import dis
import itertools
from collections.abc import Iterable
from typing import Any

import linopy
import numpy as np
from linopy.constants import FACTOR_DIM

from hubframe.core.errors import InputError

PRODUCT = "multiplies two variables, and the model is linear. Assume one of them as a field, and correct it in revise."


def refuse_product(quantity: Any, place: str) -> None:
    """Refuse an expression or a constraint with a product of variables. linopy takes some of those apart in silence."""
    if isinstance(quantity, linopy.QuadraticExpression) or (
        isinstance(quantity, linopy.Constraint) and FACTOR_DIM in quantity.data.dims
    ):
        raise InputError(f"{place} {PRODUCT}")


def refuse_defaults_as_values(kind: Any, components: Iterable[Any]) -> None:
    """Refuse `cls.field` in `formulate` where a member has another value: it reads the default."""
    for base in kind.__mro__:
        own = getattr(vars(base).get("formulate"), "__func__", None)
        if own is None or base.__module__.startswith("hubframe."):
            continue
        for first, second in itertools.pairwise(dis.get_instructions(own)):
            loaded = first.argval[-1] if isinstance(first.argval, tuple) and first.argval else first.argval
            on_class = first.opname.startswith(("LOAD_FAST", "LOAD_DEREF")) and loaded == own.__code__.co_varnames[0]
            if on_class and second.opname == "LOAD_ATTR" and (name := second.argval) in kind.fields:
                default: Any = getattr(kind, name, None)
                if not all(np.array_equal(vars(each)[name], default) for each in components):
                    raise InputError(
                        f"{base.__name__}.formulate reads cls.{name}, which is the default. Use fleet.{name}."
                    )


def pools_members(constraint: linopy.Constraint, variables: Iterable[linopy.Variable]) -> bool:
    """Whether each member's row sums the same variables of all members, as a bare `.sum()` does."""
    labels = constraint.vars
    if labels.sizes.get("component", 1) < 2:
        return False
    first, second = (labels.isel(component=at).values for at in (0, 1))
    own = (each.range for each in variables if "component" in each.dims)
    return np.array_equal(first, second) and any(((first >= low) & (first < high)).any() for low, high in own)
