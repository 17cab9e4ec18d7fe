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
from hubframe.core.neighbours import find_neighbours, of_neighbours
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
        """The district's yearly rate."""
        return self._builder.interest

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._variables:
            variable = self._variables[name]
            if "component" not in variable.dims:
                return variable
            if not self._labels.isin(variable.indexes["component"]).all():
                raise InputError(
                    f"{self._name}.formulate: only some members have the variable {name!r}. "
                    "Read it from the subset that it was added to."
                )
            return self.select(variable)
        if name not in self._arrays:
            self._arrays[name] = self._field(name)
        return self._arrays[name]

    def _field(self, name: str) -> xr.DataArray:
        if not self:
            raise InputError(f"{self._name}.formulate reads {name!r} of an empty subset. Test `if subset:` first.")
        example = self._members[0].component
        if name == "size" or not hasattr(example, name):
            hint = suggest(name, [*example.fields, *self._variables, *(n for n in dir(self) if n[0] != "_")])
            if not self._variables:
                hint = "Call super().formulate(fleet) first."
            raise UnknownAttributeError(f"{self._name}.formulate: the fleet has no {name!r}. {hint}")
        allowed = example.fields[name].allowed if name in example.fields else None
        varies = allowed is not None and (allowed.items or allowed).varies
        return self.gather(lambda component: _attribute(component, name), varies=varies)

    def gather(self, read: Callable[[Any], Any], *, varies: bool = False) -> xr.DataArray:
        """Stack `read(component)` over the members. With `varies`, the result always has `time`."""
        values = [read(member.component) for member in self._members]
        if not any(isinstance(value, Mapping) for value in values):
            return self._stack(values, self._grid, varies)
        keys = list(dict.fromkeys(key for value in values for key in value or ()))
        dimension = "carrier" if all(isinstance(key, Carrier) for key in keys) else "key"
        grid = self._grid.expand_dims({dimension: pd.Index([str(key) for key in keys], dtype=object)}, axis=1)
        return self._stack([(value or {}).get(key, 0.0) for value in values for key in keys], grid, varies)

    def stacked(self, read: Callable[[Any], Any], *dimensions: str | pd.Index) -> xr.DataArray:
        """Stack an array of each member. A dimension is "time", a named index, or a name, which is padded with 0."""
        arrays = [np.asarray(read(member.component), dtype=float) for member in self._members]
        shape = np.max([each.shape for each in arrays], axis=0)
        data = [np.pad(each, [(0, missing) for missing in shape - each.shape]) for each in arrays]
        coords = [
            each
            if isinstance(each, pd.Index)
            else (self.timeline.index if each == "time" else pd.RangeIndex(size)).rename(each)
            for each, size in zip(dimensions, shape, strict=True)
        ]
        return xr.DataArray(np.array(data), [self._labels, *coords])

    def neighbour(
        self, field: str, name: str, *, role: str | None = None, carrier: str | None = None, linear: bool = True
    ) -> Any:
        """Return the variable or report `name` of the component that `field` names in each member's building.

        The class must set `reads_neighbours`. The neighbour must have this `role`, and a flow of the carrier in the
        member's field `carrier`, where these are given. With `linear=False` all that is only checked.
        """
        others = find_neighbours(self._builder, self._members, field, name, role, carrier)
        return of_neighbours(self._builder, others, name, self._labels) if linear else None

    def _stack(self, values: list[Any], grid: xr.DataArray, varies: bool) -> xr.DataArray:
        steps = self.timeline.weight
        if values and all(isinstance(value, bool | np.bool_) for value in values):
            data = np.array(values, dtype=bool)
        elif all(value is None or isinstance(value, Real | np.bool_ | np.ndarray) for value in values):
            numbers = [np.nan if value is None else value for value in values]
            if any(np.ndim(value) for value in numbers):
                numbers, varies = [np.broadcast_to(value, steps.shape) for value in numbers], True
            data = np.array(numbers, dtype=float)
        else:
            data = np.empty(len(values), dtype=object)
            data[:] = [str(value) if isinstance(value, Carrier) else value for value in values]
        if not varies:
            return grid.copy(data=data.reshape(grid.shape))
        data = data.reshape(grid.shape + (data.shape[1:] or (1,) * steps.ndim))
        spread = np.broadcast_to(data, grid.shape + steps.shape)
        return xr.DataArray(spread, joint_grid(grid, steps).coords, (*grid.dims, *steps.dims))

    def select(self, quantity: Any) -> Any:
        """Cut an array, variable or expression over more components down to these members."""
        labels = quantity.indexes["component"]
        if labels.equals(self._labels):
            return quantity
        return quantity.isel(component=labels.get_indexer(self._labels))

    def subset(self, condition: xr.DataArray) -> Self:
        """Return the fleet of those members for which `condition` holds in any step. It may be empty."""
        chosen = self._for_each(condition)
        if chosen.all():
            return self
        members = [member for member, keep in zip(self._members, chosen, strict=True) if keep]
        return type(self)(self._builder, self._name, members, self._variables)

    def having(self, field: str) -> Self:
        """Return the fleet of those members whose `field` is not None. It may be empty."""
        return self.subset(self.gather(lambda component: _attribute(component, field) is not None))

    def grouped(self, field: str) -> Iterator[tuple[Any, Self]]:
        """Yield each value of a field that does not vary, with the fleet of the members that have it."""
        values = [_attribute(member.component, field) for member in self._members]
        for value in dict.fromkeys(values):
            yield value, self.subset(self._grid.copy(data=[each == value for each in values]))

    def refuse(self, condition: xr.DataArray, message: str) -> None:
        """Raise `InputError` for the first member, and step, where `condition` holds."""
        if places := self._places(condition):
            raise InputError(f"{places[0]}: {message}")

    def warn(self, condition: xr.DataArray, message: str) -> None:
        """Attach a warning to the result for each member where `condition` holds."""
        self._builder.warnings.extend((place, message) for place in self._places(condition))

    def _for_each(self, condition: xr.DataArray) -> np.ndarray:
        if not self or "component" not in condition.dims:
            return np.full(len(self), bool(condition.any()))
        flags = self.select(condition).transpose("component", ...).values
        return np.asarray(flags.reshape(len(self), -1).any(axis=1))

    def _places(self, condition: xr.DataArray) -> list[str]:
        places = []
        for position in np.flatnonzero(self._for_each(condition)):
            member, when = self._members[position], ""
            if "time" in condition.dims:
                own = condition.sel(component=member.label) if "component" in condition.dims else condition
                steps = own.any([name for name in own.dims if name != "time"]).values
                when = "" if steps.all() else f", at {self.timeline.label(steps.argmax())}"
            places.append(member.place + when)
        return places


def _attribute(component: Any, name: str) -> Any:
    # A field that a subclass turned into a property has its checked value only in the instance.
    return vars(component)[name] if name in vars(component) else getattr(component, name)
