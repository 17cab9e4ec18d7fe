"""The reading half of a fleet: its members' fields and variables as labelled arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.builder import Member, ModelBuilder
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError, UnknownAttributeError, suggest
from hubframe.core.field_defaults import reading_members
from hubframe.core.neighbours import find_neighbours, quantity_of_neighbours
from hubframe.core.terms import joint_grid
from hubframe.core.timeline import Timeline


class FleetMembers:
    """Components of one class. Each field or variable is an attribute, stacked over `component`.

    A field that may vary has the dimension `time` too, and a dict keyed by carriers has `carrier`,
    with 0 where a member lacks the key. Carriers arrive as their names, and None as NaN.
    """

    def __init__(
        self,
        builder: ModelBuilder,
        name: str,
        members: Sequence[Member],
        variables: dict[str, linopy.Variable] | None = None,
    ) -> None:
        self._builder = builder
        self._name = name
        self._members = list(members)
        self._variables = {} if variables is None else variables  # shared with all subsets
        self._numbers = np.array([member.number for member in members], dtype=np.intp)
        self._labels = pd.Index([member.label for member in members], name="component", dtype=object)
        self._grid = xr.DataArray(self._numbers, coords=[self._labels])
        self._arrays: dict[str, xr.DataArray] = {}

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"<fleet of {len(self)} {self._name}>"

    @property
    def timeline(self) -> Timeline:
        """The time axis, with each step's `duration` and `weight` in hours."""
        return self._builder.timeline

    @property
    def interest(self) -> float:
        """The district's yearly interest rate."""
        return self._builder.interest

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._variables:
            return self._variable(name)
        if name not in self._arrays:
            self._arrays[name] = self._field(name)
        return self._arrays[name]

    def _variable(self, name: str) -> linopy.Variable:
        variable = self._variables[name]
        if "component" not in variable.dims:
            return variable
        if not self._labels.isin(variable.indexes["component"]).all():
            advice = self._how_to_request(name) or "Read it from the subset that it was added to."
            raise InputError(f"{self._name}.formulate: only some members have the variable {name!r}. {advice}")
        return self.select(variable)

    def _field(self, name: str) -> xr.DataArray:
        if not self:
            raise InputError(f"{self._name}.formulate reads {name!r} of an empty subset. Test `if subset:` first.")
        example = self._members[0].component
        if name == "size" or not hasattr(example, name):
            raise UnknownAttributeError(f"{self._name}.formulate: the fleet has no {name!r}. {self._advice_on(name)}")
        allowed = example.fields[name].allowed if name in example.fields else None
        varies = allowed is not None and (allowed.items or allowed).varies
        return self.gather(lambda component: _attribute(component, name), varies=varies)

    def _advice_on(self, unknown_name: str) -> str:
        if not self._variables:
            return "Call super().formulate(fleet) first."
        methods = [name for name in dir(self) if not name.startswith("_")]
        known = [*self._members[0].component.fields, *self._variables, *methods]
        return self._how_to_request(unknown_name) or suggest(unknown_name, known)

    def _how_to_request(self, variable_name: str) -> str:
        """Return the advice for a variable that a base class adds only on request, or ""."""
        setting = getattr(self._members[0].component, "_variables_on_request", {}).get(variable_name)
        return f"To give it to every member, set {setting} = True in the class." if setting else ""

    def gather(self, read: Callable[[Any], Any], *, varies: bool = False) -> xr.DataArray:
        """Stack one value of each member into an array over `component`.

        Args:
            read: It takes a component, and returns a number, an array on the time axis or a dict of those.
            varies: Whether the result has the dimension `time` even if all values are constant.
        """
        with reading_members():
            values = [read(member.component) for member in self._members]
        if not any(isinstance(value, Mapping) for value in values):
            return self._stack(values, self._grid, varies)
        mappings = [value or {} for value in values]
        keys = list(dict.fromkeys(key for mapping in mappings for key in mapping))
        dimension = "carrier" if all(isinstance(key, Carrier) for key in keys) else "key"
        grid = self._grid.expand_dims({dimension: pd.Index([str(key) for key in keys], dtype=object)}, axis=1)
        return self._stack([mapping.get(key, 0.0) for mapping in mappings for key in keys], grid, varies)

    def stacked(self, read: Callable[[Any], Any], *dimensions: str | pd.Index) -> xr.DataArray:
        """Stack an array of each member.

        Args:
            read: It takes a component, and returns its array.
            dimensions: For each axis of that array: "time", a named index, or a new name. Along a new
                name, shorter arrays are padded with 0.
        """
        with reading_members():
            arrays = [np.asarray(read(member.component), dtype=float) for member in self._members]
        shape = np.max([array.shape for array in arrays], axis=0)
        padded = [np.pad(array, [(0, missing) for missing in shape - array.shape]) for array in arrays]
        coords = [self._index_for(dimension, size) for dimension, size in zip(dimensions, shape, strict=True)]
        return xr.DataArray(np.array(padded), [self._labels, *coords])

    def _index_for(self, dimension: str | pd.Index, size: int) -> pd.Index:
        if isinstance(dimension, pd.Index):
            return dimension
        index = self.timeline.index if dimension == "time" else pd.RangeIndex(size)
        return index.rename(dimension)

    def neighbour(
        self, field: str, name: str, *, role: str | None = None, carrier: str | None = None, linear: bool = True
    ) -> Any:
        """Return a quantity of another component in each member's building. The class must set `reads_neighbours`.

        Args:
            field: The member's field that holds the other component's name.
            name: The other component's variable or report.
            role: If given, the role that the other component must have.
            carrier: If given, the member's field with a carrier of which the other component must have a flow.
            linear: False only checks all this, and returns None. Use it for a report that is not linear.
        """
        neighbours = find_neighbours(self._builder, self._members, field, name, role, carrier)
        return quantity_of_neighbours(self._builder, neighbours, name, self._labels) if linear else None

    def _stack(self, values: list[Any], grid: xr.DataArray, varies: bool) -> xr.DataArray:
        steps = self.timeline.weight
        if values and all(isinstance(value, bool | np.bool_) for value in values):
            data = np.array(values, dtype=bool)
        elif all(value is None or isinstance(value, Real | np.bool_ | np.ndarray) for value in values):
            numbers = [np.nan if value is None else value for value in values]
            if any(np.ndim(value) for value in numbers):
                numbers = [np.broadcast_to(value, steps.shape) for value in numbers]
                varies = True
            data = np.array(numbers, dtype=float)
        else:
            data = np.empty(len(values), dtype=object)
            data[:] = [str(value) if isinstance(value, Carrier) else value for value in values]
        if not varies:
            return grid.copy(data=data.reshape(grid.shape))
        time_shape = data.shape[1:] or (1,)
        over_time = np.broadcast_to(data.reshape(grid.shape + time_shape), grid.shape + steps.shape)
        return xr.DataArray(over_time, joint_grid(grid, steps).coords, (*grid.dims, *steps.dims))

    def select(self, quantity: Any) -> Any:
        """Cut an array, variable or expression over more components down to these members."""
        labels = quantity.indexes["component"]
        if labels.equals(self._labels):
            return quantity
        return quantity.isel(component=labels.get_indexer(self._labels))

    def subset(self, condition: xr.DataArray) -> Self:
        """Return the fleet of those members for which `condition` holds in any step. It may be empty."""
        is_chosen = self._holds_for_each(condition)
        if is_chosen.all():
            return self
        members = [member for member, keep in zip(self._members, is_chosen, strict=True) if keep]
        return type(self)(self._builder, self._name, members, self._variables)

    def having(self, field: str) -> Self:
        """Return the fleet of those members whose `field` is not None. It may be empty."""
        return self.subset(self.gather(lambda component: _attribute(component, field) is not None))

    def grouped(self, field: str) -> Iterator[tuple[Any, Self]]:
        """Yield each value of a field that does not vary, with the fleet of the members that have it."""
        values = [_attribute(member.component, field) for member in self._members]
        for shared_value in dict.fromkeys(values):
            has_value = self._grid.copy(data=[value == shared_value for value in values])
            yield shared_value, self.subset(has_value)

    def refuse(self, condition: xr.DataArray, message: str) -> None:
        """Raise `InputError` with `message`, for the first member and step where `condition` holds."""
        if places := self._places(condition):
            raise InputError(f"{places[0]}: {message}")

    def warn(self, condition: xr.DataArray, message: str) -> None:
        """Add `message` to the result's warnings, for each member where `condition` holds."""
        self._builder.warnings.extend((place, message) for place in self._places(condition))

    def _holds_for_each(self, condition: xr.DataArray) -> np.ndarray:
        if not self or "component" not in condition.dims:
            return np.full(len(self), bool(condition.any()))
        flags = self.select(condition).transpose("component", ...).values
        return np.asarray(flags.reshape(len(self), -1).any(axis=1))

    def _places(self, condition: xr.DataArray) -> list[str]:
        members = [self._members[position] for position in np.flatnonzero(self._holds_for_each(condition))]
        return [member.place + self._first_step_text(member, condition) for member in members]

    def _first_step_text(self, member: Member, condition: xr.DataArray) -> str:
        """Name the first step in which the condition holds for a member, unless it holds in all."""
        if "time" not in condition.dims:
            return ""
        if "component" in condition.dims:
            condition = condition.sel(component=member.label)
        by_step = condition.any([dim for dim in condition.dims if dim != "time"]).values
        return "" if by_step.all() else f", at {self.timeline.label(by_step.argmax())}"


def _attribute(component: Any, name: str) -> Any:
    # A field that a subclass turned into a property has its checked value only in the instance.
    return vars(component)[name] if name in vars(component) else getattr(component, name)
