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
    """One energy hub. For each carrier and step::

        sum of its components' and links' flows = demand
        sum of roof_per_size * size <= roof_area
        sum of its components' emissions <= max_emissions
        sum of their purchase costs <= max_investment

    Args:
        name: Unique in the district.
        position: Its (x, y), for the lengths of links and for maps. [m]
        demand: A dict from each carrier to a number or a series. [kW]
        roof_area: The area that roof-mounted components share. None is unlimited. [m2]
        max_emissions: A cap for the whole span, or a `Share` of a reference. [kg CO2]
        max_investment: A cap on the purchase cost (CAPEX) of its components. [money]

    Examples:
        >>> school = hf.Building("school", demand={hf.carriers.heat: 45})
        >>> school = school.add(hf.GasSupply("gas", price=0.1, emissions=0.2), hf.GasBoiler("boiler", efficiency=0.9))
        >>> school["boiler"].size = 60
        >>> school["boiler"]
        GasBoiler(name='boiler', size=60, efficiency=0.9)

    References:
        Geidl, M. and Andersson, G. (2007). Optimal power flow of multiple energy carriers.
        IEEE Transactions on Power Systems 22(1), 145-155.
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
        names = [component if isinstance(component, str) else component.name for component in components]
        removed = [self[name] for name in names]
        self._components = tuple(component for component in self.components if component not in removed)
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
            x, y = map(float, self.position)
        except (TypeError, ValueError):
            x = y = np.nan
        if isinstance(self.position, str) or not np.isfinite([x, y]).all():
            raise InputError(f"{self}: position is {self.position!r}. Give (x, y) in metres.")
        return x, y


class Junction(Building):
    """A point where links meet. The network that uses it brings it into the district."""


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
