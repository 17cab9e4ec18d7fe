"""A made-up building stock: three types, five periods and forty stations. Every figure is an assumption.

Each station has the solar quarter's weather, made warmer or colder, more or less sunny, and shifted by a few days.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubframe import loads
from hubframe.carriers import electricity, heat
from hubframe.cases import solar_quarter
from hubframe.components.building import Building
from hubframe.components.storage import Storage
from hubframe.components.trade import Export
from hubframe.core.errors import InputError, suggest
from hubframe.core.invest import Invest
from hubframe.district.district import District
from hubframe.stock.climate import cluster_stations
from hubframe.technologies.boilers import ElectricHeater, GasBoiler
from hubframe.technologies.cogeneration import CombinedHeatAndPower
from hubframe.technologies.heat_pumps import HeatPump
from hubframe.technologies.solar import Photovoltaics
from hubframe.technologies.supplies import GasSupply, Grid
from hubframe.thermal_mass.zone import ThermalMass

__all__ = ["PERIODS", "TYPES", "areas", "district", "weather"]


class BuildingType(NamedTuple):
    floor_area: float  # m2
    roof_area: float  # m2
    heat_loss_factor: float
    electricity_demand: float  # mean W/m2


class ConstructionPeriod(NamedTuple):
    heat_transfer: float  # W/(K m2)
    heat_capacity: float  # Wh/(K m2)
    radiator_temperature: float  # degC


TYPES = {
    "single family": BuildingType(180, 50, 1.15, 2.5),
    "multi-family": BuildingType(900, 130, 0.9, 3.0),
    "mixed use": BuildingType(1500, 200, 1.0, 4.5),
}
PERIODS = {
    1920: ConstructionPeriod(1.9, 120, 60),
    1970: ConstructionPeriod(1.7, 110, 55),
    1980: ConstructionPeriod(1.4, 100, 50),
    2005: ConstructionPeriod(0.9, 90, 40),
    2020: ConstructionPeriod(0.6, 80, 35),
}
STATION_COUNT = 40
AREA_PER_STATION = 1e5  # m2 of each type and period


@cache
def weather() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the air temperatures and the irradiances on the roofs, with a column for each station."""
    base = solar_quarter.load().weather
    random = np.random.default_rng(0)
    temperatures = {}
    irradiances = {}
    for number in range(1, STATION_COUNT + 1):
        shift_hours = 24 * random.integers(-3, 4)
        shifted = base.set_axis(np.roll(base.index, shift_hours)).sort_index()
        temperatures[f"S{number}"] = shifted["temperature_c"] + random.uniform(-7, 2)
        irradiances[f"S{number}"] = shifted["roof_w_m2"] * random.uniform(0.9, 1.2)
    return pd.DataFrame(temperatures), pd.DataFrame(irradiances)


def areas(
    stations: int = 8, *, types: Sequence[str] = tuple(TYPES), periods: Sequence[int] = tuple(PERIODS)
) -> pd.Series:
    """Return the floor area in m2 by type, period and representative station.

    Each of the forty stations has 100,000 m2 of each type and period.

    Args:
        stations: The number of representative stations. [-]
        types: Some of the `TYPES`.
        periods: Some of the `PERIODS`.
    """
    cluster_sizes = cluster_stations(list(weather()), stations).value_counts(sort=False)
    floor_areas = {}
    for building_type, period in product(types, periods):
        for station, cluster_size in cluster_sizes.items():
            floor_areas[building_type, period, station] = AREA_PER_STATION * cluster_size
    return pd.Series(floor_areas)


def district(kind: str, period: int, station: str) -> District:
    """Return one archetype, which may buy a heat pump, a CHP unit, a boiler, a heater, PV and a tank.

    Args:
        kind: One of the `TYPES`.
        period: One of the `PERIODS`.
        station: One of "S1" to "S40".
    """
    temperatures, irradiances = weather()
    for name, valid_names in ((kind, TYPES), (period, PERIODS), (station, temperatures.columns)):
        if name not in valid_names:
            raise InputError(f"The archetypes have no {name!r}. {suggest(name, valid_names)}")
    building_type = TYPES[kind]
    construction = PERIODS[period]
    floor_area = building_type.floor_area
    outdoor = temperatures[station]
    irradiance = irradiances[station]
    time = pd.DatetimeIndex(outdoor.index)
    appliances = loads.daily(time, floor_area * building_type.electricity_demand / 1000, swing=0.5, peak_hour=18)
    rooms = ThermalMass(
        "rooms",
        area=floor_area,
        heat_transfer=building_type.heat_loss_factor * construction.heat_transfer / 1000,
        heat_capacity=construction.heat_capacity / 1000,
        ambient_temperature=outdoor,
        gains=appliances + floor_area * (0.001 + 0.02 * irradiance / 1000),
        venting=1,
        min_temperature=20,
        max_temperature=outdoor.rolling("7D", center=True).max().clip(lower=23),
    )
    is_daytime = (time.hour >= 7) & (time.hour < 21)
    building = Building(kind, demand={electricity: appliances}, roof_area=building_type.roof_area).add(
        rooms,
        Grid("grid", price=np.where(is_daytime, 0.28, 0.16), emissions=0.1),
        Export("feed-in", electricity, price=0.08),
        GasSupply("gas", price=0.12, emissions=0.2),
        HeatPump(
            "heat pump",
            source_temperature=outdoor,
            sink_temperature=construction.radiator_temperature,
            carnot_share=0.45,
            size=Invest(1200, 20),
        ),
        CombinedHeatAndPower("CHP", electrical_efficiency=0.3, thermal_efficiency=0.6, size=Invest(3000, 20)),
        GasBoiler("boiler", efficiency=0.92, size=Invest(300, 20)),
        ElectricHeater("heater", size=Invest(100, 20)),
        Photovoltaics(
            "PV",
            irradiance=irradiance,
            ambient_temperature=outdoor,
            module_efficiency=0.2,
            temperature_coefficient=-0.004,
            size=Invest(1400, 25),
        ),
        Storage("tank", heat, size=Invest(50, 20), loss=0.005, cyclic="period"),
    )
    return District(time, interest=0.03).add(building)
