"""The fleet: the interface through which a technology writes its equations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core import time_steps
from hubframe.core.builder import DEFINITION, CapacityUse, Meaning, OppositeFlows, Output, ReportFunction, Restriction
from hubframe.core.carrier import Carrier
from hubframe.core.equation_checks import PRODUCT, refuse_product, refuse_second_time_axis, sums_all_members
from hubframe.core.errors import InputError
from hubframe.core.linopy_adapter import TERM_DIM
from hubframe.core.members import FleetMembers
from hubframe.core.terms import Linear, Quantity, Terms, broadcast_values, grid_of, joint_grid, weighted_sum

Per: TypeAlias = Literal["hour", "step", "year", "span"]
Array: TypeAlias = xr.DataArray | float


class Fleet(FleetMembers):
    """All components of one class in a district. They are its members, and `formulate` gets it.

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
        lower_parameter: str | None = None,
        upper_parameter: str | None = None,
        unit: str = "",
        definition: bool = False,
    ) -> linopy.Variable:
        """Add a variable for each member. It becomes an attribute of the fleet and part of the result.

        Args:
            name: Its name on the fleet and in `Result.variable`.
            lower: Its lower bound.
            upper: Its upper bound.
            over: Its other dimensions: "time", "sequence" (see `in_order`) or named pandas indexes.
                `over=()` gives one value for each member.
            kind: "continuous", "integer" or "binary".
            shared: Whether it is one variable for all members.
            design: Whether `replay` and `rolling` fix it at its value in the design, as they do sizes.
            lower_parameter: The parameter that sets `lower`, for the message of an infeasible model.
            upper_parameter: The same for `upper`.
            unit: The variable's unit, for that message.
            definition: Whether the bounds that name no parameter are part of its definition, and no limits.
        """
        axes = {"time": self.timeline.index.rename("time"), "sequence": time_steps.sequence_index(self.timeline)}
        coords = [axes[axis] if isinstance(axis, str) else axis for axis in over]
        for bound in (lower, upper):
            if np.isnan(np.asarray(bound)).any():
                self.refuse(xr.DataArray(np.isnan(bound)), f"a bound of {name!r} is missing (NaN).")
        full_name = self._new_name(name, self._builder.model.variables)
        variable = self._builder.model.add_variables(
            lower,
            np.minimum(upper, 1) if kind == "binary" else upper,
            coords if shared else [self._labels, *coords],
            name=full_name,
            binary=kind == "binary",
            integer=kind == "integer",
        )
        self._declare(full_name, "lower", lower_parameter, unit, definition and lower_parameter is None)
        self._declare(full_name, "upper", upper_parameter, unit, definition and upper_parameter is None)
        self._variables[name] = variable
        self._builder.outputs.append(Output(self._name, name, variable, design=design))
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
        parameter: str | None = None,
        unit: str = "",
        definition: bool = False,
    ) -> None:
        """Add a constraint, such as `fleet.flow <= 0.5 * fleet.size`.

        Args:
            name: Unique among the constraints of the class.
            constraint: A comparison with `<=`, `>=` or `==`.
            where: It holds only where this array is true.
            only_if: It holds only while this variable is 1: a binary, or `on` of plant with one unit.
                The big M is found for you.
            unless: It holds only while such a variable is 0.
            implied: Every sensible operation meets it anyway, so it only helps to find a big M.
            parameter: The parameter that sets this limit. If the limit makes a model infeasible, the
                message names that parameter. By default it names the constraint.
            unit: The unit of the constraint's two sides, for that message.
            definition: Whether it defines a quantity, as a store's energy balance does. It is then no
                limit, and the message does not suggest relaxing it.
        """
        model = self._builder.model
        full_name = self._new_name(name, model.constraints)
        self._check_constraint(name, constraint, where)
        if unit and parameter is None:
            raise InputError(f"{full_name}: unit= is used only together with parameter=. Give both, or neither.")
        self._declare(full_name, "constraint", parameter, unit, definition)
        indicator = only_if if unless is None else unless
        if indicator is None:
            model.add_constraints(constraint, name=full_name, mask=where)
        elif where is None and (only_if is None or unless is None):
            binary = self._as_binary(indicator, name)
            model.add_indicator_constraints(binary, int(unless is None), constraint, name=full_name)
        else:
            raise InputError(f"{full_name}: give only one of where, only_if and unless. Use fleet.subset.")
        if implied:
            self._builder.implied.append(full_name)

    def add_limit(
        self,
        name: str,
        quantity: Linear,
        share: Array = 1.0,
        *,
        parameter: str | None = None,
        unit: str = "",
        definition: bool = False,
    ) -> None:
        """Require `quantity <= share * size`. A member of unlimited size reports its highest use as its size.

        Args:
            name: Unique among the constraints of the class.
            quantity: A variable or a linear expression.
            share: How much of the quantity each unit of size allows.
            parameter: As in `add_constraint`. Give "size" if only a larger size would relax the limit.
            unit: As in `add_constraint`.
            definition: As in `add_constraint`.
        """
        if isinstance(share, linopy.Variable | linopy.LinearExpression):
            raise InputError(f"{self._place}: the limit {name!r} {PRODUCT}")
        share = xr.DataArray(share)
        is_unlimited = self.gather(lambda component: component.unlimited)
        if unlimited := self.subset(is_unlimited):
            their_share = unlimited.select(share) if "component" in share.dims else share
            self._builder.capacity_uses.append(CapacityUse(unlimited._numbers, unlimited.select(quantity), their_share))
        grid = joint_grid(self._grid, grid_of(quantity), share)
        self._check_dimensions(grid, f"the limit {name!r}")
        # At a share of 0, not even an unlimited size allows anything.
        is_needed = ~broadcast_values(is_unlimited, grid) | (broadcast_values(share, grid) == 0)
        if not is_needed.any():
            return
        rows = np.where(is_needed.ravel(), np.arange(grid.size), -1)
        used = self._terms(quantity, 1.0, grid, repr(name))
        allowed = self._terms(self.size, -share, grid, repr(name))
        excess = Terms.total([(used, rows), (allowed, rows)], grid.size)
        model = self._builder.model
        full_name = self._new_name(name, model.constraints)
        self._declare(full_name, "constraint", parameter, unit, definition)
        excess.constrain(model, full_name, "<=", np.zeros(grid.shape), [grid.get_index(dim) for dim in grid.dims])

    def add_flow(
        self, carrier: Carrier | xr.DataArray, power: Quantity, times: Array = 1.0, *, at: xr.DataArray | None = None
    ) -> None:
        """Add `power * times` to a carrier's balance. It is in kW, and positive into the building.

        Args:
            carrier: A carrier field such as `fleet.carrier`, the `carrier` coordinate of a dict field,
                or one `Carrier`.
            power: A variable, a linear expression or an array.
            times: A factor on it, such as an efficiency, or -1 for what the component takes.
            at: The name of each member's building, for components that join two.
        """
        carriers = carrier if isinstance(carrier, xr.DataArray) else xr.DataArray(str(carrier))
        grid = joint_grid(self._grid, carriers)
        buildings = [member.owner for member in self._members] if at is None else at.values
        carrier_names = broadcast_values(carriers, grid).reshape(len(self), -1)
        ports = np.empty(carrier_names.shape, dtype=np.intp)
        for position, (member, building) in enumerate(zip(self._members, buildings, strict=True)):
            ports[position] = [member.ports.get((building, name), -1) for name in carrier_names[position]]
        terms = self._terms(power, times, joint_grid(grid, self.timeline.weight), "a flow")
        targets = self._builder.rows(ports)
        self._refuse_flows_without_port(terms, targets, carrier_names)
        self._builder.flows.append((terms, targets))
        self._builder.connected_ports.update(ports.ravel().tolist())

    def add_cost(self, category: str, amount: Quantity, times: Array = 1.0, *, per: Per = "hour") -> None:
        """Add `amount * times` to the objective.

        Args:
            category: The column of `Result.costs` that shows it.
            amount: A variable, a linear expression or an array.
            times: A factor on it, such as a price.
            per: "hour" for a price times kW, or "step" for an event such as a start. Both run over `time`,
                and are weighted for you. "year" is scaled to the span of the time axis; "span" is taken as it is.
        """
        self._builder.costs[category].append(self._total_by_member(amount, times, per, f"the cost {category!r}"))

    def add_emissions(self, amount: Quantity, times: Array = 1.0, *, per: Per = "hour") -> None:
        """Add `amount * times` kg CO2 to each member's emissions. The arguments are those of `add_cost`."""
        self._builder.emissions.append(self._total_by_member(amount, times, per, "its emissions"))

    def add_investment(self, amount: Quantity, times: Array = 1.0) -> None:
        """Count `amount * times` as CAPEX, which `max_investment` caps. It adds no cost: add its annuity too."""
        self._builder.investments.append(self._total_by_member(amount, times, "span", "its investment"))

    def add_report(self, name: str, quantity: Quantity | ReportFunction, *, unit: str) -> None:
        """Put a quantity into the result. If it is one value for each member, the summary shows it too.

        Args:
            name: Its name in `Result.variable`.
            quantity: An expression or an array. For what is not linear, give a function, as in
                `lambda value: value(fleet.flow) / value(fleet.size)`.
            unit: Its unit.
        """
        self._builder.outputs.append(Output(self._name, name, quantity, unit))

    def add_opposites(self, first: linopy.Variable, second: linopy.Variable, complaint: str) -> None:
        """Say that two variables should not both be positive in one step.

        Of several answers with the same cost, the one in which they do not overlap is returned.

        Args:
            first: A variable such as `fleet.charge`.
            second: Its opposite.
            complaint: The result's warning if the overlap lowers the cost. It follows the word "it".
        """
        self._builder.opposite_flows.append(OppositeFlows(first, second, complaint))

    def total(self, *pairs: tuple[Quantity, Array]) -> linopy.LinearExpression:
        """Return the sum of quantity * factor over the (quantity, factor) pairs. It is much faster than `+` and `*`."""
        return weighted_sum(self._builder.model, pairs)

    def previous(self, quantity: Any, *, before: Quantity | None = None, cyclic: time_steps.Cyclic = False) -> Any:
        """Return a quantity one step earlier. Give one of `before` and `cyclic`.

        Args:
            quantity: A variable, an expression or an array.
            before: Its value before the first step of the span, or of each typical period.
            cyclic: With True, the first step follows the last step of the span. With "period", it
                follows the last step of its own typical period.
        """
        if (before is None) == (not cyclic):
            raise InputError(f"{self._name}.formulate: previous needs one of before= and cyclic=.")
        try:
            return time_steps.previous(quantity, self.timeline, before, cyclic)
        except InputError as error:
            raise InputError(f"{self._place}: {error}") from None

    def window(self, variable: linopy.Variable, hours: Array) -> linopy.LinearExpression:
        """Return a variable's sum over each step and the steps that began less than `hours` before it.

        It does not reach back past the start of the span or of a typical period.
        """
        return time_steps.window(variable, self.timeline, hours)

    def in_order(self, quantity: Any) -> Any:
        """Repeat a quantity over `time` along `sequence`, the real order of typical periods.

        A state that lasts longer than a period is a variable over "sequence". On a calendar axis the two
        dimensions are one, and this changes nothing.
        """
        return time_steps.in_order(quantity, self.timeline)

    def turnover(self, carrier: Carrier) -> tuple[Linear, Linear] | None:
        """Return the kW of `carrier` that the whole district feeds in, and the kW that it draws, over `time`.

        It covers demands and the flows added so far; links come last. It is None if a flow can
        change its sign.
        """
        return self._builder.turnover(carrier.name)

    @property
    def _place(self) -> str:
        return self._members[0].place

    def _new_name(self, name: str, taken: linopy.Variables | linopy.Constraints) -> str:
        full_name = f"{self._name}.{name}"
        if full_name in taken:
            raise InputError(
                f"{self._name}.formulate uses the name {name!r} twice, perhaps once in a base class. Choose another."
            )
        return full_name

    def _declare(self, name: str, restriction: Restriction, parameter: str | None, unit: str, definition: bool) -> None:
        if parameter is not None and definition:
            raise InputError(f"{name}: a definition stands for no parameter. Drop parameter= or definition=.")
        if not isinstance(parameter, str | None):
            raise InputError(f'{name}: give the parameter by its name, as in parameter="max_starts", not its value.')
        if parameter is not None:
            self._builder.meanings[name, restriction] = Meaning(parameter, unit)
        elif definition:
            self._builder.meanings[name, restriction] = DEFINITION

    def _as_binary(self, variable: linopy.Variable, constraint: str) -> linopy.Variable:
        """Return a binary that equals `variable`. linopy takes no other integer as a constraint's condition."""
        model = self._builder.model
        name = getattr(variable, "name", "")
        if name in model.binaries:
            return variable
        if name not in model.integers or variable.lower.min() < 0 or variable.upper.max() > 1:
            raise InputError(
                f"{self._name}.{constraint}: only_if and unless need a variable that is either 0 or 1, such as a "
                "binary, or `on` of plant with one unit. For several units, write the limit with `online`."
            )
        over = [variable.indexes[dimension] for dimension in variable.dims if dimension != "component"]
        is_shared = "component" not in variable.dims
        binary = self.add_variable(f"{constraint}_condition", over=over, kind="binary", shared=is_shared)
        self.add_constraint(f"{constraint}_condition", binary - variable == 0, definition=True)
        return binary

    def _check_constraint(self, name: str, constraint: object, where: xr.DataArray | None) -> None:
        full_name = f"{self._name}.{name}"
        if not isinstance(constraint, linopy.Constraint):
            raise InputError(f"{full_name}: a constraint compares variables, as in fleet.flow <= 5.")
        refuse_product(constraint, f"{self._place}: the constraint {name!r}")
        if sums_all_members(constraint, self._variables.values()):
            raise InputError(
                f"{full_name} gives each member the sum over all members. Name the dimension: .sum('time')."
            )
        self._check_dimensions(constraint.rhs, full_name)
        if np.isnan(constraint.rhs.values).any() or np.isnan(constraint.coeffs.values).any():
            has_undefined_term = (constraint.coeffs.isnull() & (constraint.vars >= 0)).any(TERM_DIM)
            is_undefined = constraint.rhs.isnull() | has_undefined_term
            self.refuse(
                is_undefined if where is None else is_undefined & where,
                f"the constraint {name!r} is undefined (NaN). Leave such steps out with where=, and use "
                "fleet.previous instead of shift.",
            )

    def _check_dimensions(self, quantity: Any, subject: str) -> None:
        refuse_second_time_axis(quantity, self.timeline.index, self._builder.model, f"{self._place}: {subject}")
        if {"time", "sequence"} <= set(getattr(quantity, "dims", ())):
            raise InputError(
                f"{self._place}: {subject} mixes typical steps with a state that runs in their "
                "real order. Wrap each quantity over time in fleet.in_order(...)."
            )

    def _refuse_flows_without_port(self, terms: Terms, targets: np.ndarray, carrier_names: np.ndarray) -> None:
        has_no_port = targets[terms.row] < 0
        if has_no_port.any():  # a variable that is fixed at 0 may stand for a carrier that only other members have
            has_no_port &= self._builder.bounds()[:, terms.column].any(axis=0)
        constant_rows = np.flatnonzero((terms.constant != 0) & (targets < 0))
        rows = np.append(terms.row[has_no_port], constant_rows)
        if len(rows):
            position, column = np.unravel_index(rows[0] // self._builder.steps, carrier_names.shape)
            raise InputError(
                f"{self._members[position].place}: has a flow of {str(carrier_names[position, column])!r}, "
                "which none of its fields names. Add a field of the type Carrier for it."
            )

    def _terms(self, quantity: Quantity, times: Array, grid: xr.DataArray, subject: str) -> Terms:
        """Return `quantity * times` with one row for each cell of the grid."""
        if extra := {*grid_of(quantity).dims, *getattr(times, "dims", ())} - set(grid.dims):
            raise InputError(f"{self._place}: {subject} has the extra dimension {extra.pop()!r}. Sum over it.")
        terms = Terms.of(quantity, grid, times)
        undefined_rows = terms.undefined_rows()
        if len(undefined_rows):
            is_undefined = np.isin(np.arange(grid.size), undefined_rows).reshape(grid.shape)
            self.refuse(grid.copy(data=is_undefined), f"{subject} is undefined (NaN or infinite).")
        return terms

    def _total_by_member(self, amount: Quantity, times: Array, per: Per, subject: str) -> tuple[Terms, np.ndarray]:
        """Return `amount * times`, weighted to the whole span, and the member that each row belongs to."""
        timeline = self.timeline
        weights = {"hour": timeline.weight, "step": timeline.repeats, "year": timeline.years, "span": 1.0}
        if per not in weights:
            raise InputError(f"{self._name}.formulate: per is {per!r}. Choose from {', '.join(weights)}.")
        weight: Any = weights[per]
        grid = joint_grid(self._grid, grid_of(amount), times)
        self._check_dimensions(grid, subject)
        if "sequence" in grid.dims and timeline.sequence is not None:
            # The order may be a shorter cycle that the span repeats.
            weight = self.in_order(weight / timeline.repeats) * float(timeline.repeats.sum()) / len(timeline.sequence)
        runs_over_time = "time" in grid.dims or "sequence" in grid.dims
        if runs_over_time != (per in ("hour", "step")):
            raise InputError(
                f"{self._place}: {subject} is per {per}, which does not fit its dimensions. "
                'An amount over time is per "hour" or "step"; any other is per "year" or "span".'
            )
        terms = self._terms(amount, times, grid, subject).scaled(broadcast_values(weight, grid).ravel())
        return terms, broadcast_values(self._grid, grid).ravel()
