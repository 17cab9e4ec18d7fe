"""The base of every technology: a name, a size and the carriers that it takes and gives."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np

from hubframe.components.purchase import add_purchase_costs
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest
from hubframe.core.parameters import Parameters
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import NonNegative

Size = NonNegative | Invest | None
ROLES = ("import", "export", "source", "converter", "storage", "demand", "limit", "other")


class Outcome(Protocol):
    """What a component sees of a result."""

    @property
    def size(self) -> float:
        """Its size."""

    @property
    def timeline(self) -> Timeline:
        """The time axis."""

    def variable(self, name: str, *, of: str | None = None) -> np.ndarray:
        """Return a variable or report of its own, or of the component `of` in its building."""

    def flow(self, carrier: Carrier) -> np.ndarray:
        """Return its kW of a carrier, positive into the building."""


class Component(Parameters):
    """Anything in a building that takes or gives energy. Subclass it for a completely new kind.

    Its variables are `size` and `built`. `built` is a binary where building it has a fixed cost or
    a minimum size, and is 1 otherwise. ::

        min * built <= size <= max,  and size = 0 unless built
        size = step * units                                       (whole units)
        yearly cost = (cost * size + fixed_cost * built) * (annuity + maintenance) + upkeep * built
        yearly emissions = embodied_emissions * size / lifetime

    Args:
        name: Unique within its building.
        size: A number for plant that exists and costs nothing, None for no limit, or an `Invest`
            to let the solver choose. [size unit]
        upkeep: A fixed sum that is paid if the component exists. [money/year]
        roof_per_size: The area of its building's roof that it takes. [m2 per size unit]

    Attributes:
        unit: A class' unit of size, for results.
        role: How results count a class' flows. What an "import" gives lowers the autonomy, and what a "demand" takes
            counts as demand. The others are "export", "source", "converter", "storage", "limit" and "other".
        uses_built: Whether a class' own equations need `built` to be a decision.
        reads_neighbours: Whether they use `fleet.neighbour`, and so are written last.

    Examples:
        A steady load of 2 kW, as a new kind of component:

        >>> class Pump(hf.Component):
        ...     carrier: hf.Carrier = hf.carriers.electricity
        ...     power: float
        ...
        ...     @classmethod
        ...     def formulate(cls, fleet):
        ...         super().formulate(fleet)
        ...         fleet.add_flow(fleet.carrier, fleet.power, -1)
        >>> house = hf.Building("house").add(Pump("pump", power=2), hf.Grid("grid", price=0.25, emissions=0))
        >>> hf.District(pd.date_range("2025", periods=24, freq="h")).add(house).solve().cost
        12.0
    """

    name: str = parameter(kw_only=False)
    size: Size = None
    upkeep: NonNegative = 0
    roof_per_size: NonNegative = 0

    unit: ClassVar[str] = "kW"
    role: ClassVar[str] = "other"
    uses_built: ClassVar[bool] = False
    reads_neighbours: ClassVar[bool] = False

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        """Return the carriers it may take and those it may give: its edges in the district's graph.

        By default every carrier that a field names can flow both ways.
        """
        values: list[object] = []
        for name in self.fields:
            value = vars(self).get(name)
            values += value.keys() if isinstance(value, Mapping) else [value]
        carriers = list(dict.fromkeys(value for value in values if isinstance(value, Carrier)))
        return carriers, list(carriers)

    @property
    def unlimited(self) -> bool:
        """Whether the size is without limit and without cost."""
        return self.size is None

    @property
    def optional(self) -> bool:
        """Whether `built` is a decision."""
        size = self.size
        if not isinstance(size, Invest) or size.required:
            return False
        has_cost_curve = isinstance(size.cost, Mapping)
        return bool(size.fixed_cost or size.min or has_cost_curve or self.upkeep or self.uses_built)

    @property
    def built_by_size(self) -> bool:
        """Whether it may be left out, but needs no binary for that: it counts as built once it has a size."""
        return isinstance(self.size, Invest) and not self.size.required and not self.optional

    @property
    def largest(self) -> float:
        """The largest size that it can have."""
        if isinstance(self.size, Invest):
            return self.size.largest
        return math.inf if self.size is None else self.size

    @property
    def step(self) -> float | None:
        """The size of the whole units in which it is bought, if any."""
        return self.size.step if isinstance(self.size, Invest) else None

    def check(self) -> None:
        if not self.name.strip():
            raise InputError("name is empty. Give it one.")
        if self.roof_per_size:
            self.need_size("it takes roof area")

    def need_size(self, reason: str) -> None:
        """For use in `check`: refuse an unlimited size, because of `reason`."""
        if self.unlimited:
            raise InputError(f"size is None (unlimited), but {reason}. Give size a number or an Invest.")

    def revise(self, outcome: Outcome) -> dict[str, Any]:
        """Return new values for the fields that `outcome` proves wrong, or an empty dict if they hold.

        While any component returns some, `solve` builds and solves the model again with them. Names that
        start with an underscore may be among them, to remember something from one iteration to the next.
        """
        return {}

    def unwrapped(self, outcome: Outcome | None) -> dict[str, Any]:
        """Return the fields to change so that no state is cyclic, as a rolling horizon needs.

        `outcome` is that of the design, if there is one.
        """
        return {}

    def expected_demand(self, timeline: Timeline) -> dict[Carrier, Any]:
        """Return an estimate of the kW that it takes as a demand, so that typical periods keep their peaks."""
        return {}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        """Add the equations of all members of `fleet`. Subclasses call this first, then add theirs."""
        is_optional = fleet.optional
        smallest = fleet.gather(_smallest_size)
        fleet.add_variable(
            "size",
            lower=smallest * ~is_optional,
            upper=fleet.largest,
            over=(),
            upper_parameter="the max of its Invest",
            definition=True,
        )
        kind: Any = "binary" if is_optional.values.any() else "continuous"
        built = fleet.add_variable("built", lower=1.0 - is_optional, upper=1, over=(), kind=kind, definition=True)

        if optional := fleet.subset(is_optional):
            optional.add_constraint("no_size_unless_built", optional.size <= 0, unless=optional.built, definition=True)
            above_smallest = optional.total((optional.size, 1), (optional.built, -optional.select(smallest)))
            optional.add_constraint("smallest_size", above_smallest >= 0, parameter="the min of its Invest")
        if modular := fleet.having("step"):
            units = modular.add_variable("units", over=(), kind="integer")
            remainder = modular.total((modular.size, 1), (units, -modular.step))
            modular.add_constraint("whole_units", remainder == 0, definition=True)
        if bought := fleet.subset(fleet.gather(lambda component: isinstance(component.size, Invest))):
            add_purchase_costs(bought)
        if fleet.upkeep.values.any():
            fleet.add_cost("upkeep", built, fleet.upkeep, per="year")


def _smallest_size(component: Component) -> float:
    if isinstance(component.size, Invest):
        return component.size.smallest
    return component.size or 0.0
