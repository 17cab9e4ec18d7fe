"""Slips in a subclass' equations that linopy or Python would let pass, or report in their own terms."""

from __future__ import annotations

import contextlib
import dis
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import linopy
import numpy as np
import pandas as pd
from linopy.constants import FACTOR_DIM

from hubframe.core.errors import InputError

PRODUCT = "multiplies two variables, and the model is linear. Assume one of them as a field, and correct it in revise."
AS_FIELD = "Give a series as a field, such as `limit: hf.Varying`, and use fleet.limit, which is matched to the steps."
# What linopy, xarray or Python say, and what the equation does.
PLAIN_WORDS = {
    r"uadratic": PRODUCT,
    r"for /: '(Variable|LinearExpression|float|int)' and '(Variable|LinearExpression)'": (
        "divides by a variable, and the model is linear. Multiply both sides by it."
    ),
    r"'(Variable|LinearExpression)' object has no attribute 'mean'": (
        "takes a mean, but steps may differ in weight. With weight = fleet.timeline.weight, "
        'write (x * weight).sum("time") / fleet.timeline.hours.'
    ),
    r"'(Variable|LinearExpression)' object has no attribute '(max|min)'|abs\(\): '(Variable|LinearExpression)'": (
        "takes a maximum, a minimum or an absolute value, and the model is linear. "
        'Add a variable for it, such as peak = fleet.add_variable("peak", over=()), and require x <= peak.'
    ),
    r"Inequalities only ever defined for": (
        "compares a variable with < or >, or passes it to min or max. Use <= or >=, with one constraint for each limit."
    ),
    r"truth value of an array with more than one": (
        "asks `if` of an array over all members and steps. Use where=, fleet.subset(...) or .any()."
    ),
    r"conflicting sizes for dimension 'component'": f"has values without named dimensions. {AS_FIELD}",
}


@contextlib.contextmanager
def in_plain_words(place: str) -> Iterator[None]:
    """Run a `formulate`, and raise `InputError` for the slips that are known. One thread may do so at a time."""

    def refuse_truth(_: object) -> bool:
        raise InputError(
            f"{place}: a comparison of variables is used as true or false, as in `1 <= x <= 5`, `and` or `if`, "
            "where Python would drop it. Add each comparison as a constraint of its own."
        )

    # Python takes `a <= x <= b` for `a <= x and x <= b`, and a linopy constraint is always true.
    constraint: Any = linopy.Constraint
    before, constraint.__bool__ = vars(constraint).get("__bool__"), refuse_truth
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        for pattern, words in PLAIN_WORDS.items():
            if re.search(pattern, str(error)):
                raise InputError(f"{place}: an equation {words}") from error
        raise
    finally:
        del constraint.__bool__
        if before:
            constraint.__bool__ = before


def refuse_second_time_axis(quantity: Any, steps: pd.Index, model: linopy.Model, place: str) -> None:
    """Refuse a series whose axis is not called "time". xarray would pair each of its values with every step."""
    for name in set(getattr(quantity, "dims", ())) - {"component", "time", "sequence"}:
        labels = quantity.get_index(name)
        unnamed = len(labels) == len(steps) and (name == steps.name or re.fullmatch(r"dim_\d+", str(name)))
        if (unnamed or (isinstance(labels, pd.DatetimeIndex) and steps.isin(labels).all())) and not any(
            name in variable.dims for _, variable in model.variables.items()
        ):
            raise InputError(f"{place} has a second time axis, {name!r}. {AS_FIELD}")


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
