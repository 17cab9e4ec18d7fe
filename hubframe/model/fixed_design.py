"""Holding a model's design at that of a result."""

from __future__ import annotations

import linopy
import numpy as np

from hubframe.components.storage import FREE_CONTENT
from hubframe.core.builder import Record
from hubframe.core.errors import InputError
from hubframe.core.invest import Invest
from hubframe.model.formulation import Formulation
from hubframe.result.result import Result


def hold(formulation: Formulation, design: Result) -> None:
    """Fix each size, link and other choice of the design that the solver would make."""
    builder, chosen = formulation.builder, design.dataset[["size", "built"]].to_dataframe()
    held: dict[int, float] = {}
    for member in builder.members:
        component = member.component
        if not isinstance(component.size, Invest) or component.unlimited:
            continue
        if member.label not in chosen.index:
            raise InputError(f"{member.place} is not in the design. Give it a size, or solve the design with it.")
        size, built = chosen.loc[member.label].to_numpy(dtype=float)
        least = component.size.smallest if built or component.size.required else 0
        if not least * (1 - 1e-9) <= size <= component.size.largest * (1 + 1e-9):
            raise InputError(f"{member.place}: the design's size of {size:g} is outside its min and max. Widen them.")
        held[formulation.sizes[member.number]] = size
        if component.optional:
            held[formulation.built[member.number]] = float(built)
    for _, variable in builder.model.variables.items():
        if variable.dims == ("component",) and held.keys() & set(variable.labels.values):
            values = variable.labels.copy(data=[held.get(label, np.nan) for label in variable.labels.values])
            variable.update(lower=values.fillna(variable.lower), upper=values.fillna(variable.upper))
    for record in builder.records:
        if record.design:
            _hold_variable(record, design)
    # A size that is held cannot be bought for its content.
    builder.warnings[:] = [(place, message) for place, message in builder.warnings if message != FREE_CONTENT]


def _hold_variable(record: Record, design: Result) -> None:
    key, variable, data = f"{record.fleet}.{record.name}", record.quantity, design.dataset
    assert isinstance(variable, linopy.Variable)
    if key not in data or not variable.indexes["component"].isin(data[f"{key}.component"].values).all():
        raise InputError(f"The design has no {key} for each such component. Solve the design with them.")
    found = data[key].rename({name: str(name).removeprefix(f"{key}.") for name in data[key].dims})
    values = found.reindex_like(variable.labels, fill_value=0).transpose(*variable.dims)
    variable.update(lower=values, upper=values)
