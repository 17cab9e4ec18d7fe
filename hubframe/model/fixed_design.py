"""Fixing a model's design at that of a result."""

from __future__ import annotations

import linopy
import numpy as np

from hubframe.components.storage import FREE_CONTENT
from hubframe.core.builder import Output
from hubframe.core.errors import InputError
from hubframe.core.invest import Invest
from hubframe.model.formulation import Formulation
from hubframe.result.result import Result


def fix_design(formulation: Formulation, design: Result) -> None:
    """Fix each size, link and other design choice that the solver would make."""
    builder = formulation.builder
    value_of_label = _sizes_and_built(formulation, design)
    for _, variable in builder.model.variables.items():
        labels = variable.labels
        if variable.dims == ("component",) and value_of_label.keys() & set(labels.values):
            values = labels.copy(data=[value_of_label.get(label, np.nan) for label in labels.values])
            variable.update(lower=values.fillna(variable.lower), upper=values.fillna(variable.upper))
    for output in builder.outputs:
        if output.design:
            _fix_variable(output, design)
    # A size that is fixed cannot be bought for its content.
    builder.warnings[:] = [(place, message) for place, message in builder.warnings if message != FREE_CONTENT]


def _sizes_and_built(formulation: Formulation, design: Result) -> dict[int, float]:
    """Return the design's value for the label of each `size` and `built` that is a decision."""
    table = design.dataset[["size", "built"]].to_dataframe()
    values: dict[int, float] = {}
    for member in formulation.builder.members:
        component = member.component
        if not isinstance(component.size, Invest) or component.unlimited:
            continue
        if member.label not in table.index:
            raise InputError(f"{member.place} is not in the design. Give it a size, or solve the design with it.")
        size, built = table.loc[member.label].to_numpy(dtype=float)
        smallest = component.size.smallest if built or component.size.required else 0
        if not smallest * (1 - 1e-9) <= size <= component.size.largest * (1 + 1e-9):
            raise InputError(f"{member.place}: the design's size of {size:g} is outside its min and max. Widen them.")
        values[formulation.sizes[member.number]] = size
        if component.optional:
            values[formulation.built[member.number]] = float(built)
    return values


def _fix_variable(output: Output, design: Result) -> None:
    key = f"{output.fleet}.{output.name}"
    variable = output.quantity
    data = design.dataset
    assert isinstance(variable, linopy.Variable)
    if key not in data or not variable.indexes["component"].isin(data[f"{key}.component"].values).all():
        raise InputError(f"The design has no {key} for each such component. Solve the design with them.")
    saved = data[key].rename({name: str(name).removeprefix(f"{key}.") for name in data[key].dims})
    values = saved.reindex_like(variable.labels, fill_value=0).transpose(*variable.dims)
    variable.update(lower=values, upper=values)
