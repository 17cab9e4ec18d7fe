"""An archetype on typical days, with one copy of its building for each pair of caps."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from hubframe.components.building import Building
from hubframe.components.component import Component
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.district.district import District
from hubframe.stock.inputs import archetype_of
from hubframe.studies.reduction import typical_periods
from hubframe.thermal_mass.grid_limit import GenerationMultiple

OVERDRAFT_PRICE = 100  # a year, for each unit of money over the cap: far more than any purchase saves


class Caps(NamedTuple):
    """The limits of one solution. None is no limit."""

    investment_per_m2: float | None
    generation_multiple: float | None


class Overdraft(Component):
    """Investment above a building's cap. With it, one impossible cap does not make the whole model infeasible."""

    role: ClassVar[str] = "limit"

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        money = fleet.add_variable("money", over=())
        fleet.add_investment(money, -1)
        fleet.add_cost("overdraft", money, OVERDRAFT_PRICE, per="year")


def capped_district(district: District, caps_by_solution: Mapping[int, Caps], days: int) -> District:
    """Return the district on typical days. Each copy of its building is named by the number of its solution."""
    _, zone = archetype_of(district)
    extremes = [zone.thermostat_demand(district.timeline), zone.ambient_temperature]
    reduced = typical_periods(district, days, peaks=None, extremes=extremes)
    archetype, _ = archetype_of(reduced)
    reduced.remove(archetype)
    for solution, caps in caps_by_solution.items():
        building = copy.copy(archetype)
        building.name = str(solution)
        if caps.investment_per_m2 is not None:
            building.add(Overdraft("overdraft"))
            building.max_investment = caps.investment_per_m2 * zone.area
        if caps.generation_multiple is not None:
            building.add(_grid_limit(archetype, caps.generation_multiple))
        reduced.add(building)
    return reduced


def _grid_limit(building: Building, limit: float) -> GenerationMultiple:
    imports = _electricity_connections(building, "import")
    exports = _electricity_connections(building, "export")
    if len(imports) != 1 or len(exports) > 1:
        raise InputError(
            f"{building} needs one Import of electricity, and at most one Export, for its generation multiple."
        )
    return GenerationMultiple("grid limit", limit=limit, bought=imports[0], sold=exports[0] if exports else None)


def _electricity_connections(building: Building, role: str) -> list[str]:
    return [
        component.name
        for component in building.components
        if component.role == role and str(getattr(component, "carrier", "")) == "electricity"
    ]
