"""The checks of the arguments of `building_stock`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hubframe.components.building import Building
from hubframe.core.errors import InputError
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.district.district import District
from hubframe.thermal_mass.zone import ThermalMass

LEVELS = ["type", "period", "station"]


def checked_areas(areas: Any) -> pd.Series:
    """Return the floor areas as floats, with the levels of the index named."""
    if not isinstance(areas, pd.Series) or areas.index.nlevels != 3 or areas.index.has_duplicates or areas.empty:
        raise InputError("building_stock: areas must be a Series with one entry for each (type, period, station).")
    if any(name in LEVELS and name != expected for name, expected in zip(areas.index.names, LEVELS, strict=True)):
        raise InputError(
            f"building_stock: the levels of areas are {list(areas.index.names)}. Put them, and the arguments of make, "
            f"in the order {LEVELS}."
        )
    periods = areas.index.get_level_values(1)
    if not _has_order(periods) and periods.nunique() > 1:
        raise InputError(
            "building_stock: it is not clear which periods are the newest. Give each as a year, or as an ordered "
            "pandas Categorical from old to new."
        )
    for case, area in areas.items():
        number(area, Limits(at_least=0), f"building_stock: areas[{case!r}]")
    return areas.rename_axis(LEVELS).astype(float)


def _has_order(periods: pd.Index) -> bool:
    if isinstance(periods, pd.CategoricalIndex):
        return bool(periods.ordered)
    return periods.dtype.kind in "iufM"  # numbers or dates


def checked_caps(name: str, given: Any, minimum: float) -> list[float | None]:
    """Return a list of different caps, in which None is no cap."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    limits = Limits(at_least=minimum)
    caps = [None if value is None else number(value, limits, f"building_stock: {name}") for value in values]
    if not caps or len(set(caps)) < len(caps):
        raise InputError(f"building_stock: {name} is {given!r}. Give a list of different caps.")
    return caps


def archetype_of(district: District) -> tuple[Building, ThermalMass]:
    """Return the only building of a district from `make`, and its `ThermalMass`."""
    buildings = [item for item in district.items if isinstance(item, Building)]
    components = buildings[0].components if buildings else []
    zones = [component for component in components if isinstance(component, ThermalMass)]
    if len(district.items) != 1 or len(zones) != 1:
        raise InputError("building_stock: let make return a district of one building with one ThermalMass.")
    building = buildings[0]
    zone = zones[0]
    if district.max_investment is not None or building.max_investment is not None:
        raise InputError(f"building_stock: {building} or its district has a max_investment. Use max_investment_per_m2.")
    if zone.initial_temperature is not None:
        raise InputError(
            f"building_stock: {building}, {zone} would start every typical day at its initial_temperature, "
            "which gives it free heat. Remove initial_temperature."
        )
    return building, zone
