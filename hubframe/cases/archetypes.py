"""A made-up building stock: three types, five periods and forty stations. Every figure is an assumption.

The stations' weather is the solar quarter's, made warmer or colder, sunnier or duller, and moved by a few days.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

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

# Floor m2, roof m2, a factor on the heat loss, and mean W/m2 of electricity.
TYPES = {
    "single family": (180, 50, 1.15, 2.5),
    "multi-family": (900, 130, 0.9, 3.0),
    "mixed use": (1500, 200, 1.0, 4.5),
}
# Heat transfer in W/(K m2), heat capacity in Wh/(K m2), and the radiators' temperature.
PERIODS = {1920: (1.9, 120, 60), 1970: (1.7, 110, 55), 1980: (1.4, 100, 50), 2005: (0.9, 90, 40), 2020: (0.6, 80, 35)}
STATIONS = 40


@cache
def weather() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the temperatures and the roofs' irradiance, with a column for each station."""
    base, random = solar_quarter.load().weather, np.random.default_rng(0)
    temperatures, suns = {}, {}
    for at in range(STATIONS):
        moved = base.set_axis(np.roll(base.index, 24 * random.integers(-3, 4))).sort_index()
        temperatures[f"S{at + 1}"] = moved["temperature_c"] + random.uniform(-7, 2)
        suns[f"S{at + 1}"] = moved["roof_w_m2"] * random.uniform(0.9, 1.2)
    return pd.DataFrame(temperatures), pd.DataFrame(suns)


def areas(
    stations: int = 8, *, types: Sequence[str] = tuple(TYPES), periods: Sequence[int] = tuple(PERIODS)
) -> pd.Series:
    """Return m2 by type, period and representative station: 100,000 for each type and period at each of the forty."""
    temperatures, suns = weather()
    counts = cluster_stations([temperatures, suns], stations).value_counts(sort=False)
    return pd.Series(
        {(kind, period, name): 1e5 * count for kind in types for period in periods for name, count in counts.items()}
    )


def district(kind: str, period: int, station: str) -> District:
    """Return one archetype, which may buy a heat pump, a CHP unit, a boiler, a heater, PV and a tank."""
    for name, known in ((kind, TYPES), (period, PERIODS), (station, weather()[0].columns)):
        if name not in known:
            raise InputError(f"The archetypes have no {name!r}. {suggest(name, known)}")
    (floor, roof, exposure, watts), (transfer, capacity, radiators) = TYPES[kind], PERIODS[period]
    outdoor, sun = (table[station] for table in weather())
    time = pd.DatetimeIndex(outdoor.index)
    appliances = loads.daily(time, floor * watts / 1000, swing=0.5, peak_hour=18)
    rooms = ThermalMass(
        "rooms",
        area=floor,
        heat_transfer=exposure * transfer / 1000,
        heat_capacity=capacity / 1000,
        ambient_temperature=outdoor,
        gains=appliances + floor * (0.001 + 0.02 * sun / 1000),
        venting=1,
        min_temperature=20,
        max_temperature=outdoor.rolling("7D", center=True).max().clip(lower=23),
    )
    building = Building(kind, demand={electricity: appliances}, roof_area=roof).add(
        rooms,
        Grid("grid", price=np.where((time.hour >= 7) & (time.hour < 21), 0.28, 0.16), emissions=0.1),
        Export("feed-in", electricity, price=0.08),
        GasSupply("gas", price=0.12, emissions=0.2),
        HeatPump(
            "heat pump",
            source_temperature=outdoor,
            sink_temperature=radiators,
            carnot_share=0.45,
            size=Invest(1200, 20),
        ),
        CombinedHeatAndPower("CHP", electrical_efficiency=0.3, thermal_efficiency=0.6, size=Invest(3000, 20)),
        GasBoiler("boiler", efficiency=0.92, size=Invest(300, 20)),
        ElectricHeater("heater", size=Invest(100, 20)),
        Photovoltaics(
            "PV",
            irradiance=sun,
            ambient_temperature=outdoor,
            module_efficiency=0.2,
            temperature_coefficient=-0.004,
            size=Invest(1400, 25),
        ),
        Storage("tank", heat, size=Invest(50, 20), loss=0.005, cyclic="period"),
    )
    return District(time, interest=0.03).add(building)
