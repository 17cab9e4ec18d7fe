"""Buildings: the hubs of a district."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError, suggest
from hubframe.core.fields import parameter
from hubframe.core.parameters import Parameters
from hubframe.core.share import Cap
from hubframe.core.value_ranges import NonNegative, VaryingNonNegative


class Building(Parameters):
    """One hub. For each carrier and step::

        sum of its components' and links' flows = demand
        sum of roof_per_size * size <= roof_area
        sum of its components' emissions <= max_emissions
        sum of their purchase costs <= max_investment

    Attributes:
        name: Unique in the district.
        position: (x, y) in metres.
        demand: kW of each carrier.
        roof_area: m2 that roof-mounted components share. None is unlimited.
        max_emissions: kg CO2 over the span, or a `Share` of a reference.
        max_investment: The most that its components may cost to buy.
    """

    name: str = parameter(kw_only=False)
    position: Sequence[float] | np.ndarray | None = None
    demand: Mapping[Carrier, VaryingNonNegative] | None = None
    roof_area: NonNegative | None = None
    max_emissions: Cap = None
    max_investment: NonNegative | None = None

    @property
    def components(self) -> tuple[Component, ...]:
        """The components that have been added."""
        return tuple(vars(self).get("_components", ()))

    def add(self, *components: Component) -> Self:
        """Add components, and return the building."""
        combined = (*self.components, *components)
        check_components(self, combined)
        self._components = combined
        return self

    def remove(self, *components: Component | str) -> Self:
        """Remove components, given as objects or names, and return the building."""
        gone = [self[each if isinstance(each, str) else each.name] for each in components]
        self._components = tuple(each for each in self.components if each not in gone)
        return self

    def __getitem__(self, name: str) -> Component:
        """Return the component of that name."""
        by_name = {component.name: component for component in self.components}
        if name not in by_name:
            raise InputError(f"{self} has no component {name!r}. {suggest(name, by_name)}")
        return by_name[name]

    def check(self) -> None:
        if not self.name.strip():
            raise InputError("name is empty. Give it one.")

    def coordinates(self) -> tuple[float, float] | None:
        """Return the checked position."""
        if self.position is None:
            return None
        try:
            x, y = (float(each) for each in self.position)
        except (TypeError, ValueError):
            x = y = np.nan
        if isinstance(self.position, str) or not np.isfinite([x, y]).all():
            raise InputError(f"{self}: position is {self.position!r}. Give (x, y) in metres.")
        return x, y


class Junction(Building):
    """A point where links meet. It joins the district together with the network that uses it."""


def check_components(building: Building, components: Sequence[object]) -> None:
    """Refuse what is no component, and names that occur twice."""
    names = set()
    for component in components:
        if not isinstance(component, Component):
            raise InputError(
                f"{building} was given {repr(component)[:60]}, which is no component. "
                "Pass objects such as Import(...) one by one, or a list as *components."
            )
        if str(component.name) in names:
            raise InputError(f"{building} has two components named {component.name!r}. Rename one.")
        names.add(str(component.name))
