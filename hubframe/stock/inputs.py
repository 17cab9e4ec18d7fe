"""The checks on what the study of a stock is given."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hubframe.components.building import Building
from hubframe.core.errors import InputError
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.district.district import District
from hubframe.stock.mix import LEVELS
from hubframe.thermal_mass.zone import ThermalMass


def checked_areas(areas: Any) -> pd.Series:
    """Return the m2 as floats, with the levels named."""
    if not isinstance(areas, pd.Series) or areas.index.nlevels != 3 or areas.index.has_duplicates or areas.empty:
        raise InputError("building_stock: areas must be a Series with one entry for each (type, period, station).")
    if any(name in LEVELS and name != due for name, due in zip(areas.index.names, LEVELS, strict=True)):
        raise InputError(
            f"building_stock: the levels of areas are {list(areas.index.names)}. Put them, and the arguments of make, "
            f"in the order {LEVELS}."
        )
    periods = areas.index.get_level_values(1)
    ranked = periods.ordered if isinstance(periods, pd.CategoricalIndex) else periods.dtype.kind in "iufM"
    if not ranked and periods.nunique() > 1:
        raise InputError(
            "building_stock: it is not clear which periods are the newest. Give each as a year, or as an ordered "
            "pandas Categorical from old to new."
        )
    for case, area in areas.items():
        number(area, Limits(at_least=0), f"building_stock: areas[{case!r}]")
    return areas.rename_axis(LEVELS).astype(float)


def checked_caps(name: str, given: Any, least: float) -> list[float | None]:
    """Return a list of different caps, in which None is no cap."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    caps = [
        None if each is None else number(each, Limits(at_least=least), f"building_stock: {name}") for each in values
    ]
    if not caps or len(set(caps)) < len(caps):
        raise InputError(f"building_stock: {name} is {given!r}. Give a list of different caps.")
    return caps


def archetype_of(district: District) -> tuple[Building, ThermalMass]:
    """Return the one building of a district that `make` gave, and its rooms."""
    buildings = [each for each in district.items if isinstance(each, Building)]
    rooms = [each for building in buildings for each in building.components if isinstance(each, ThermalMass)]
    if len(district.items) != 1 or len(rooms) != 1:
        raise InputError("building_stock: let make return a district of one building with one ThermalMass.")
    if district.max_investment is not None or buildings[0].max_investment is not None:
        raise InputError(
            f"building_stock: {buildings[0]} or its district has a max_investment. Use max_investment_per_m2."
        )
    if rooms[0].initial_temperature is not None:
        raise InputError(
            f"building_stock: {buildings[0]}, {rooms[0]} would start every typical day at its initial_temperature, "
            "with heat that nobody pays for. Drop it."
        )
    return buildings[0], rooms[0]
