"""Mistakes in a technology's equations that linopy or Python would let pass, or report in their own terms."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

import linopy
import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.core.linopy_adapter import has_product, label_slice, nonlinear_operation, refusing_truth_tests

PRODUCT = "multiplies two variables, and the model is linear. Assume one of them as a field, and correct it in revise."
AS_FIELD = "Give a series as a field, such as `limit: hf.Varying`, and use fleet.limit, which is matched to the steps."
NONLINEAR_OPERATIONS = {
    "product": PRODUCT,
    "division": "divides by a variable, and the model is linear. Multiply both sides by it.",
    "mean": (
        "takes a mean, but steps may differ in weight. With weight = fleet.timeline.weight, "
        'write (x * weight).sum("time") / fleet.timeline.hours.'
    ),
    "extreme": (
        "takes a maximum, a minimum or an absolute value, and the model is linear. "
        'Add a variable for it, such as peak = fleet.add_variable("peak", over=()), and require x <= peak.'
    ),
    "strict comparison": (
        "compares a variable with < or >, or passes it to min or max. Use <= or >=, with one constraint for each limit."
    ),
}
# numpy, xarray and linopy raise a plain ValueError for these. If a text changes, the error is raised in their words.
ARRAY_ERRORS = {
    "truth value of an array with more than one": (
        "asks `if` of an array over all members and steps. Use where=, fleet.subset(...) or .any()."
    ),
    "NaN found in a user-supplied constant": (
        "has a value that is missing (NaN). If it is a field that may be None, write the equation only for "
        '`fleet.having("its name")`. Use fleet.previous instead of shift.'
    ),
    "conflicting sizes for dimension 'component'": f"has values without named dimensions. {AS_FIELD}",
}


@contextlib.contextmanager
def explaining_mistakes(model: linopy.Model, place: str) -> Iterator[None]:
    """Run a `formulate`, and turn each known mistake into an `InputError` that says what to write instead."""

    def refuse_truth_test() -> NoReturn:
        raise InputError(
            f"{place}: a comparison of variables is used as true or false, as in `1 <= x <= 5`, `and` or `if`, "
            "where Python would drop it. Add each comparison as a constraint of its own."
        )

    try:
        with refusing_truth_tests(model, refuse_truth_test):
            yield
    except InputError:
        raise
    except Exception as error:
        explanation = _explanation(error)
        if explanation is None:
            raise
        raise InputError(f"{place}: an equation {explanation}") from error


def _explanation(error: Exception) -> str | None:
    if operation := nonlinear_operation(error):
        return NONLINEAR_OPERATIONS[operation]
    return next((explanation for text, explanation in ARRAY_ERRORS.items() if text in str(error)), None)


def refuse_second_time_axis(quantity: Any, steps: pd.Index, model: linopy.Model, place: str) -> None:
    """Refuse a series whose axis is not called "time". xarray would pair each of its values with every step."""
    for name in set(getattr(quantity, "dims", ())) - {"component", "time", "sequence"}:
        labels = quantity.get_index(name)
        is_unnamed = name == steps.name or re.fullmatch(r"dim_\d+", str(name))
        has_the_length = is_unnamed and len(labels) == len(steps)
        has_the_stamps = isinstance(labels, pd.DatetimeIndex) and steps.isin(labels).all()
        if not (has_the_length or has_the_stamps):
            continue
        is_intended = any(name in variable.dims for _, variable in model.variables.items())
        if not is_intended:
            raise InputError(f"{place} has a second time axis, {name!r}. {AS_FIELD}")


def refuse_product(quantity: Any, place: str) -> None:
    """Refuse a product of variables. linopy would read some of those as a sum."""
    if has_product(quantity):
        raise InputError(f"{place} {PRODUCT}")


def sums_all_members(constraint: linopy.Constraint, variables: Iterable[linopy.Variable]) -> bool:
    """Return whether each member's row sums the same variables of all members, as a bare `.sum()` does."""
    labels = constraint.vars.variable
    if labels.sizes.get("component", 1) < 2:
        return False
    first_member = labels.isel(component=0).values
    second_member = labels.isel(component=1).values
    if not np.array_equal(first_member, second_member):
        return False
    spans = (label_slice(variable) for variable in variables if "component" in variable.dims)
    return any(((first_member >= span.start) & (first_member < span.stop)).any() for span in spans)
