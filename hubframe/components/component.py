"""The base of every technology: a name, a size and its ports."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

import numpy as np

from hubframe.components.purchase import charge_purchases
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
    def size(self) -> float: ...

    @property
    def timeline(self) -> Timeline: ...

    def variable(self, name: str, *, of: str | None = None) -> np.ndarray:
        """Return a variable or report of its own, or of the component `of` in its building."""

    def flow(self, carrier: Carrier) -> np.ndarray:
        """Return its kW of a carrier, positive into the building."""


class Component(Parameters):
    """Anything in a building that takes or gives energy. Subclass it for a wholly new kind.

    Variables: `size`, and `built`, which is 1 unless building it is a choice with a price. ::

        min * built <= size <= max,  and size = 0 unless built
        size = step * units                                       (whole units)
        yearly cost = (cost * size + fixed_cost * built) * (annuity + maintenance) + upkeep * built
        yearly emissions = embodied_emissions * size / lifetime

    Attributes:
        name: Unique within its building.
        size: A number (it exists and costs nothing), None (unlimited) or an `Invest`.
        upkeep: A yearly sum, paid if the component exists.
        roof_per_size: The m2 of its building's roof that each unit of size takes.
        unit: A class' unit of size, for results.
        role: How results count a class' flows. What an "import" gives lowers the autonomy, and what a "demand" takes
            counts as demand. The others are "export", "source", "converter", "storage", "limit" and "other".
        uses_built: Whether a class' own equations need `built` to be a decision.
        reads_neighbours: Whether they use `fleet.neighbour`, and so are written last.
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
        values = (vars(self).get(name) for name in self.fields)
        named = (each for value in values for each in (value if isinstance(value, Mapping) else [value]))
        carriers = list(dict.fromkeys(each for each in named if isinstance(each, Carrier)))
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
        return bool(size.fixed_cost or size.min or self.upkeep or self.uses_built) or isinstance(size.cost, Mapping)

    @property
    def built_by_size(self) -> bool:
        """Whether it may be left out, but needs no binary for that: it is built once it has a size."""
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
        """Return new values for the fields that `outcome` proves wrong, or nothing if they hold.

        While any component returns some, `solve` builds and solves the model again with them. Names that
        start with an underscore may be among them, to remember something from round to round.
        """
        return {}

    def unwrapped(self, outcome: Outcome | None) -> dict[str, Any]:
        """Return the fields to change so that no state wraps around the span, as `rolling` needs.

        `outcome` is that of the design, if there is one.
        """
        return {}

    def expected_demand(self, timeline: Timeline) -> dict[Carrier, Any]:
        """Return about the kW that it will take as a demand, so that typical periods keep their peaks."""
        return {}

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        """Add the equations of all members of `fleet`. Subclasses call this first, then add theirs."""
        optional, smallest = fleet.optional, fleet.gather(_smallest)
        fleet.add_variable("size", lower=smallest * ~optional, upper=fleet.largest, over=())
        kind: Any = "binary" if optional.values.any() else "continuous"
        built = fleet.add_variable("built", lower=1.0 - optional, upper=1, over=(), kind=kind)
        if choice := fleet.subset(optional):
            choice.add_constraint("no_size_unless_built", choice.size <= 0, unless=choice.built)
            least = choice.total((choice.size, 1), (choice.built, -choice.select(smallest)))
            choice.add_constraint("smallest_size", least >= 0)
        if whole := fleet.having("step"):
            units = whole.add_variable("units", over=(), kind="integer")
            whole.add_constraint("whole_units", whole.total((whole.size, 1), (units, -whole.step)) == 0)
        if bought := fleet.subset(fleet.gather(lambda component: isinstance(component.size, Invest))):
            charge_purchases(bought)
        if fleet.upkeep.values.any():
            fleet.add_cost("upkeep", built, fleet.upkeep, per="year")


def _smallest(component: Component) -> float:
    return component.size.smallest if isinstance(component.size, Invest) else component.size or 0.0
