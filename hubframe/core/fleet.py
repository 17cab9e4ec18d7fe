"""The fleet: the door through which a technology writes its equations."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM

from hubframe.core import steps
from hubframe.core.builder import Derived, Opposition, Record, Use
from hubframe.core.carrier import Carrier
from hubframe.core.equation_checks import PRODUCT, pools_members, refuse_product, refuse_second_time_axis
from hubframe.core.errors import InputError
from hubframe.core.members import FleetMembers
from hubframe.core.terms import Linear, Quantity, Terms, grid_of, joint_grid, spread, weighted_sum

Per: TypeAlias = Literal["hour", "step", "year", "span"]
Array: TypeAlias = xr.DataArray | float


class Fleet(FleetMembers):
    """All components of one class in a district.

    Its attributes are the class' fields, as xarray arrays, and its variables, as linopy
    variables. An equation that is written once holds for every member.
    """

    def add_variable(
        self,
        name: str,
        *,
        lower: Array = 0.0,
        upper: Array = np.inf,
        over: Sequence[str | pd.Index] = ("time",),
        kind: Literal["continuous", "integer", "binary"] = "continuous",
        shared: bool = False,
        design: bool = False,
    ) -> linopy.Variable:
        """Add a variable for each member. It becomes an attribute of the fleet and part of the result.

        `over` lists its other dimensions: "time", "sequence" (see `in_order`) or named pandas
        indexes. `over=()` gives one value for each member. A `shared` one is common to all members.
        A `design` one is held, as sizes are, when a design is replayed or run by `rolling`.
        """
        known = {"time": self.timeline.index.rename("time"), "sequence": steps.sequence_index(self.timeline)}
        coords = [known[each] if isinstance(each, str) else each for each in over]
        for bound in (lower, upper):
            if np.isnan(np.asarray(bound)).any():
                self.refuse(xr.DataArray(np.isnan(bound)), f"a bound of {name!r} is missing (NaN).")
        variable = self._builder.model.add_variables(
            lower,
            np.minimum(upper, 1) if kind == "binary" else upper,
            coords if shared else [self._labels, *coords],
            name=self._new_name(name, self._builder.model.variables),
            binary=kind == "binary",
            integer=kind == "integer",
        )
        self._variables[name] = variable
        self._builder.records.append(Record(self._name, name, variable, design=design))
        return variable

    def add_constraint(
        self,
        name: str,
        constraint: linopy.constraints.ConstraintBase,
        *,
        where: xr.DataArray | None = None,
        only_if: linopy.Variable | None = None,
        unless: linopy.Variable | None = None,
        implied: bool = False,
    ) -> None:
        """Add a constraint, such as `fleet.flow <= 0.5 * fleet.size`.

        Args:
            where: It holds only where this array is true.
            only_if: It holds only while this binary variable is 1. The big M is found for you.
            unless: It holds only while this binary variable is 0.
            implied: Every sensible operation meets it anyway, so it only helps to find a big M.
        """
        model = self._builder.model
        full_name = self._new_name(name, model.constraints)
        if not isinstance(constraint, linopy.Constraint):
            raise InputError(f"{full_name}: a constraint compares variables, as in fleet.flow <= 5.")
        refuse_product(constraint, f"{self._members[0].place}: the constraint {name!r}")
        if full_name not in self._builder.built_in and pools_members(constraint, self._variables.values()):
            raise InputError(
                f"{full_name} gives each member the sum over all members. Name the dimension: .sum('time')."
            )
        self._check_dimensions(constraint.rhs, full_name)
        if np.isnan(constraint.rhs.values).any() or np.isnan(constraint.coeffs.values).any():
            undefined = constraint.rhs.isnull() | (constraint.coeffs.isnull() & (constraint.vars >= 0)).any(TERM_DIM)
            self.refuse(
                undefined if where is None else undefined & where,
                f"the constraint {name!r} is undefined (NaN). Leave such steps out with where=, and use "
                "fleet.previous instead of shift.",
            )
        switch = only_if if unless is None else unless
        if switch is None:
            model.add_constraints(constraint, name=full_name, mask=where)
        elif where is None and (only_if is None or unless is None):
            model.add_indicator_constraints(switch, int(unless is None), constraint, name=full_name)
        else:
            raise InputError(f"{full_name}: give only one of where, only_if and unless. Use fleet.subset.")
        if implied:
            self._builder.implied.append(full_name)

    def add_limit(self, name: str, quantity: Linear, share: Array = 1.0) -> None:
        """Require `quantity <= share * size`. A member of unlimited size reports its highest use."""
        if isinstance(share, linopy.Variable | linopy.LinearExpression):
            raise InputError(f"{self._members[0].place}: the limit {name!r} {PRODUCT}")
        share = xr.DataArray(share)
        unlimited = self.gather(lambda component: component.unlimited)
        if free := self.subset(unlimited):
            own_share = free.select(share) if "component" in share.dims else share
            self._builder.uses.append(Use(free._numbers, free.select(quantity), own_share))
        grid = joint_grid(self._grid, grid_of(quantity), share)
        self._check_dimensions(grid, f"the limit {name!r}")
        needed = ~spread(unlimited, grid) | (spread(share, grid) == 0)
        if needed.any():
            rows = np.where(needed.ravel(), np.arange(grid.size), -1)
            sides = [self._terms(quantity, 1.0, grid, repr(name)), self._terms(self.size, -share, grid, repr(name))]
            model, coords = self._builder.model, [grid.get_index(each) for each in grid.dims]
            terms = Terms.total([(side, rows) for side in sides], grid.size)
            terms.constrain(model, self._new_name(name, model.constraints), "<=", np.zeros(grid.shape), coords)

    def add_flow(
        self, carrier: Carrier | xr.DataArray, power: Quantity, times: Array = 1.0, *, at: xr.DataArray | None = None
    ) -> None:
        """Add `power * times` (kW, positive into the building) to a carrier's balance.

        `carrier` is a carrier field such as `fleet.carrier`, the `carrier` coordinate of a dict
        field, or one `Carrier`. `at` names the buildings, for components that join two.
        """
        carriers = carrier if isinstance(carrier, xr.DataArray) else xr.DataArray(str(carrier))
        grid = joint_grid(self._grid, carriers)
        buildings = [member.owner for member in self._members] if at is None else at.values
        names = spread(carriers, grid).reshape(len(self), -1)
        ports = np.array(
            [
                [member.ports.get((building, name), -1) for name in own]
                for member, building, own in zip(self._members, buildings, names, strict=True)
            ],
            dtype=np.intp,
        )
        terms = self._terms(power, times, joint_grid(grid, self.timeline.weight), "a flow")
        target = self._builder.rows(ports)
        astray = target[terms.row] < 0
        if astray.any():  # a variable that is held at 0 may stand for a carrier that only other members have
            astray &= self._builder.bounds()[:, terms.column].any(axis=0)
        stray = (
            np.append(terms.row[astray], np.flatnonzero((terms.constant != 0) & (target < 0))) // self._builder.steps
        )
        if len(stray):
            raise InputError(
                f"{self._members[stray[0] // names.shape[1]].place}: has a flow of {str(names.flat[stray[0]])!r}, "
                "which none of its fields names. Add a field of the type Carrier for it."
            )
        self._builder.flows.append((terms, target))
        self._builder.connected.update(ports.ravel().tolist())

    def add_cost(self, category: str, amount: Quantity, times: Array = 1.0, *, per: Per = "hour") -> None:
        """Add `amount * times` to the objective, and to the column `category` of the cost table.

        An amount `per` "hour" (a price times kW) or "step" (an event, such as a start) runs over
        `time` and is weighted for you. One `per` "year" is scaled to the span; "span" is taken as it is.
        """
        self._builder.costs[category].append(self._account(amount, times, per, f"the cost {category!r}"))

    def add_emissions(self, amount: Quantity, times: Array = 1.0, *, per: Per = "hour") -> None:
        """Add `amount * times` kg CO2 to the member's emissions. `per` is as in `add_cost`."""
        self._builder.emissions.append(self._account(amount, times, per, "its emissions"))

    def add_investment(self, amount: Quantity, times: Array = 1.0) -> None:
        """Count `amount * times` as money paid at the outset, which `max_investment` caps. It adds no cost."""
        self._builder.investments.append(self._account(amount, times, "span", "its investment"))

    def add_report(self, name: str, quantity: Quantity | Derived, *, unit: str) -> None:
        """Put a quantity into the result. One value for each member also shows in the summary.

        For what is not linear give a function, as in `lambda value: value(fleet.flow) / value(fleet.size)`.
        """
        self._builder.records.append(Record(self._name, name, quantity, unit))

    def add_opposites(self, first: linopy.Variable, second: linopy.Variable, complaint: str) -> None:
        """Say that two variables, such as charge and discharge, make no sense in the same step.

        Of equally cheap answers the one without overlap is returned. If overlap pays, the result
        warns with `complaint`.
        """
        self._builder.oppositions.append(Opposition(first, second, complaint))

    def total(self, *pairs: tuple[Quantity, Array]) -> linopy.LinearExpression:
        """Return the sum of each (quantity, factor) pair's product. It is much quicker than `+` and `*`."""
        return weighted_sum(self._builder.model, pairs)

    def previous(self, quantity: Any, *, before: Quantity | None = None, cyclic: steps.Cyclic = False) -> Any:
        """Return a variable, expression or array one step earlier.

        The first step of the span, or of each typical period, gets the value `before`. With
        `cyclic=True` it gets the last step of the span instead, and with `cyclic="period"` the
        last step of its own period.
        """
        if (before is None) == (not cyclic):
            raise InputError(f"{self._name}.formulate: previous needs one of before= and cyclic=.")
        try:
            return steps.previous(quantity, self.timeline, before, cyclic)
        except InputError as error:
            raise InputError(f"{self._members[0].place}: {error}") from None

    def window(self, variable: linopy.Variable, hours: Array) -> linopy.LinearExpression:
        """Return, for each step, the sum over it and the steps that began less than `hours` before it.

        It does not reach back past the start of the span or of a typical period.
        """
        return steps.window(variable, self.timeline, hours)

    def in_order(self, quantity: Any) -> Any:
        """Repeat a quantity over `time` along `sequence`, the real order of typical periods.

        A state that outlasts a period is a variable over "sequence". On a calendar axis the two
        dimensions are one, and this changes nothing.
        """
        return steps.in_order(quantity, self.timeline)

    def turnover(self, carrier: Carrier) -> tuple[Linear, Linear] | None:
        """Return the kW of `carrier` that the whole district feeds in and draws, over `time`.

        It covers demands and the flows added so far; links come last. It is None if a flow can
        change its sign.
        """
        return self._builder.turnover(carrier.name)

    def _new_name(self, name: str, taken: Any) -> str:
        if (full_name := f"{self._name}.{name}") in taken:
            raise InputError(f"{self._name}.formulate uses the name {name!r} twice. Choose another.")
        # A subclass' own limits may be to blame for an infeasible model, whatever it calls them.
        if sys._getframe(2).f_globals.get("__name__", "").startswith("hubframe."):
            self._builder.built_in.add(full_name)
        return full_name

    def _check_dimensions(self, quantity: Any, what: str) -> None:
        refuse_second_time_axis(quantity, self.timeline.index, self._builder.model, f"{self._members[0].place}: {what}")
        if {"time", "sequence"} <= set(getattr(quantity, "dims", ())):
            raise InputError(
                f"{self._members[0].place}: {what} mixes typical steps with a state that runs in their "
                "real order. Wrap each quantity over time in fleet.in_order(...)."
            )

    def _terms(self, quantity: Quantity, times: Array, grid: xr.DataArray, what: str) -> Terms:
        if extra := {*grid_of(quantity).dims, *getattr(times, "dims", ())} - set(grid.dims):
            raise InputError(f"{self._members[0].place}: {what} has the extra dimension {extra.pop()!r}. Sum over it.")
        terms = Terms.of(quantity, grid, times)
        if len(undefined := terms.undefined_rows()):
            flags = np.isin(np.arange(grid.size), undefined).reshape(grid.shape)
            self.refuse(grid.copy(data=flags), f"{what} is undefined (NaN or infinite).")
        return terms

    def _account(self, amount: Quantity, times: Array, per: Per, what: str) -> tuple[Terms, np.ndarray]:
        timeline = self.timeline
        factors = {"hour": timeline.weight, "step": timeline.repeats, "year": timeline.years, "span": 1.0}
        if per not in factors:
            raise InputError(f"{self._name}.formulate: per is {per!r}. Choose from {', '.join(factors)}.")
        factor: Any = factors[per]
        cells = joint_grid(self._grid, grid_of(amount), times)
        self._check_dimensions(cells, what)
        if "sequence" in cells.dims and timeline.sequence is not None:
            # The order may be a shorter cycle that the span repeats.
            factor = self.in_order(factor / timeline.repeats) * float(timeline.repeats.sum()) / len(timeline.sequence)
        if bool({"time", "sequence"} & set(cells.dims)) != (per in ("hour", "step")):
            raise InputError(
                f"{self._members[0].place}: {what} is per {per}, which does not fit its dimensions. "
                'An amount over time is per "hour" or "step"; any other is per "year" or "span".'
            )
        terms = self._terms(amount, times, cells, what).scaled(spread(factor, cells).ravel())
        return terms, spread(self._grid, cells).ravel()
