"""Convert time series of power or energy to kW."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from hubframe.core.errors import HubframeWarning, InputError, join_with_commas, suggest
from hubframe.core.timeline import Timeline
from hubframe.io.series_layout import Layout
from hubframe.io.sheet import find_match

KW_PER_UNIT = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6}
KWH_PER_UNIT = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6}
AS_GIVEN = "as given"
# A unit of power or energy in a heading, but not an irradiance such as W/m2.
UNIT_IN_HEADING = re.compile(r"(?<![a-z])([kmg]wh?|wh|[mg]j|(?<=[\[(/_])w)(?:th|el)?(?![a-z]|[/_]m(?![a-z]))", re.I)
# The unit of a price or an emission factor, such as EUR/MWh.
PER_ENERGY_UNIT = re.compile(
    r"([€$£]|(?<![a-z])(eur|chf|usd|gbp|cad|ct|rp|k?g|co2e?|per|price|preis))[/_ \[(]+[kmg]?[wj]", re.I
)


def to_kilowatts(
    table: pd.DataFrame, unit: str | Mapping[str, str] | None, layout: Layout, timeline: Timeline
) -> pd.DataFrame:
    """Convert the columns that `unit` covers. Warn about others whose heading states a unit that is not kW."""
    file = layout.dates.file
    hours = timeline.duration.values
    energy_factors = {name: kwh / hours for name, kwh in KWH_PER_UNIT.items()}
    factors = {AS_GIVEN: 1.0, **KW_PER_UNIT, **energy_factors}
    converted = {}
    for heading, given_unit in _units_by_heading(table.columns, unit, file).items():
        known_unit = find_match(given_unit or AS_GIVEN, factors)
        if known_unit is None:
            raise InputError(
                f"{file}: the unit {given_unit!r} is unknown. Choose from {join_with_commas(factors, 20)}."
            )
        converted[heading] = table[heading] * factors[known_unit]
        if given_unit:
            continue
        stated_unit = _stated_unit(f"{heading} [{layout.units.get(heading, '')}]")
        if stated_unit and np.any(factors[stated_unit] != 1):
            message = (
                f"{file}: {heading!r} seems to be in {stated_unit}, but models use kW. "
                f"Pass unit={stated_unit!r} to convert it, or unit={AS_GIVEN!r}."
            )
            warnings.warn(message, HubframeWarning, stacklevel=3)
    return pd.DataFrame(converted)


def _units_by_heading(headings: pd.Index, unit: str | Mapping[str, str] | None, file: object) -> dict[str, str | None]:
    if not isinstance(unit, Mapping):
        return dict.fromkeys(headings, unit)
    units: dict[str, str | None] = dict.fromkeys(headings)
    for name, column_unit in unit.items():
        heading = find_match(name, units)
        if heading is None:
            raise InputError(f"{file}: unit names the column {name!r}, which is not read. {suggest(name, units)}")
        units[heading] = column_unit
    return units


def _stated_unit(heading: str) -> str | None:
    """Return the unit of power or energy that a heading states, or None."""
    match = UNIT_IN_HEADING.search(heading)
    if match is None or PER_ENERGY_UNIT.search(heading):
        return None
    return find_match(match[1], [*KW_PER_UNIT, *KWH_PER_UNIT])
