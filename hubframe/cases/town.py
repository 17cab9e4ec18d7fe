"""An ordinary town: houses with several options that have a fixed cost, an energy centre and optional pipes.

The demands and the weather are those of the solar quarter. Positions and prices are assumptions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from hubframe.carriers import electricity, heat
from hubframe.cases.solar_quarter import Data, load
from hubframe.components.building import Building
from hubframe.components.network import Network
from hubframe.components.source import Source
from hubframe.components.storage import Storage
from hubframe.components.trade import Export
from hubframe.core.constants import KELVIN
from hubframe.core.errors import InputError
from hubframe.core.invest import Invest
from hubframe.district.district import District
from hubframe.technologies.boilers import BiomassBoiler, GasBoiler
from hubframe.technologies.cogeneration import CombinedHeatAndPower
from hubframe.technologies.heat_pumps import HeatPump
from hubframe.technologies.stores import Battery
from hubframe.technologies.supplies import BiomassSupply, GasSupply, Grid

__all__ = ["centre", "district", "house"]

INTEREST = 0.03
GAS_PRICE = 0.11
CENTRE_GAS_DISCOUNT = 0.02
GAS_EMISSIONS = 0.23
HOUSES_PER_STREET = 5
TEMPLATE_COUNT = 11  # the buildings of the solar quarter
ELECTRICITY_PER_M2 = 20  # kWh a year
SUPPLY_TEMPERATURE = 55  # degC
CARNOT_SHARE = 0.45


def district(houses: int = 10, *, on_off: bool = False, gas_price: float = GAS_PRICE) -> District:
    """Return the town for the 8760 hours of 2019.

    Args:
        houses: The number of houses. Each street has five. [-]
        on_off: Whether the centre's wood boiler and CHP unit have a minimum load and a start cost.
        gas_price: The price for the houses. The centre pays 0.02 less. [money/kWh]
    """
    if not isinstance(houses, int) or houses < 1:
        raise InputError(f"The town: houses is {houses!r}. Give a whole number of at least 1.")
    data = load()
    homes = [_house(data, number, gas_price) for number in range(houses)]
    plant = _centre(data, gas_price, day_feed_in=0.16, on_off=on_off, sized=False)
    pipes = Network("pipes", heat, loss_per_km=0.05, cost_per_m=600, cost_per_kw_m=0.3, lifetime=40)
    pipes.connect(plant, homes[0], two_way=False, optional=True)
    for number in range(1, houses):
        starts_a_street = number % HOUSES_PER_STREET == 0
        feeder = number - HOUSES_PER_STREET if starts_a_street else number - 1
        pipes.connect(homes[feeder], homes[number], two_way=False, optional=True)
    return District(data.weather.index, interest=INTEREST).add(plant, *homes, pipes)


def house() -> District:
    """Return the town's first house alone."""
    data = load()
    return District(data.weather.index, interest=INTEREST).add(_house(data, 0, GAS_PRICE))


def centre(*, sized: bool = False) -> District:
    """Return the energy centre alone, with on/off plant and the heat demand of ten houses.

    Args:
        sized: Whether its plant exists already, so that only the operation is left to choose.
    """
    data = load()
    plant = _centre(data, GAS_PRICE, day_feed_in=0.22, on_off=True, sized=sized)
    plant.demand = {heat: sum(_heat_demand(data, number) for number in range(10))}
    return District(data.weather.index, interest=INTEREST).add(plant)


def _house(data: Data, number: int, gas_price: float) -> Building:
    name = _template_building(number)
    heated_area = data.buildings["heated_area_m2"][name]
    roof_area = data.buildings["roof_area_m2"][name]
    scale = _scale(number)
    hour = _hour_of_day(data)
    evening_peak = 0.35 * np.cos(2 * np.pi * (hour - 19 + number % 3) / 24)
    morning_peak = 0.25 * np.cos(4 * np.pi * (hour - 8) / 24)
    power_demand = scale * heated_area * ELECTRICITY_PER_M2 / 8760 * (1 + evening_peak + morning_peak)
    lift = SUPPLY_TEMPERATURE - data.weather["temperature_c"].clip(upper=20)
    street, place = divmod(number, HOUSES_PER_STREET)
    demand = {heat: _heat_demand(data, number), electricity: power_demand}
    return Building(f"house {number}", position=(40 * (place + 1), 50 * street), demand=demand).add(
        Grid("grid", price=_day_night_price(data, 0.28, 0.20), emissions=0.13),
        Export("feed-in", electricity, price=0.07),
        GasSupply("gas", price=gas_price, emissions=GAS_EMISSIONS),
        GasBoiler("boiler", efficiency=0.92, size=Invest(150, 20, fixed_cost=8000)),
        HeatPump(
            "heat pump",
            cop=CARNOT_SHARE * (SUPPLY_TEMPERATURE + KELVIN) / lift,
            size=Invest(1000, 20, fixed_cost=12_000),
        ),
        Source(
            "PV",
            electricity,
            profile=0.85 * data.weather["roof_w_m2"] / 1000,
            size=Invest(1100, 25, fixed_cost=5000, max=scale * roof_area / 5),
        ),
        Battery("battery", round_trip_efficiency=0.95**2, c_rate=0.5, size=Invest(350, 15, fixed_cost=2000)),
        Storage("tank", heat, loss=0.005, size=Invest(40, 20, fixed_cost=1000)),
    )


def _centre(data: Data, gas_price: float, *, day_feed_in: float, on_off: bool, sized: bool) -> Building:
    wood_commitment: dict[str, Any] = {"min_load": 0.3, "start_cost": 10} if on_off else {}
    chp_commitment: dict[str, Any] = {"min_load": 0.5, "start_cost": 5} if on_off else {}
    return Building("centre", position=(0, 0)).add(
        BiomassSupply("wood", price=0.055, emissions=0.02),
        GasSupply("gas", price=gas_price - CENTRE_GAS_DISCOUNT, emissions=GAS_EMISSIONS),
        Export("feed-in", electricity, price=_day_night_price(data, day_feed_in, 0.08)),
        BiomassBoiler(
            "wood boiler", efficiency=0.85, size=150 if sized else Invest(600, 20, fixed_cost=60_000), **wood_commitment
        ),
        CombinedHeatAndPower(
            "CHP",
            electrical_efficiency=0.36,
            thermal_efficiency=0.52,
            size=100 if sized else Invest(1200, 15, fixed_cost=30_000),
            **chp_commitment,
        ),
        GasBoiler("gas boiler", efficiency=0.92, size=300 if sized else Invest(100, 20, fixed_cost=10_000)),
        Storage("tank", heat, loss=0.001, size=600 if sized else Invest(15, 30, fixed_cost=5000)),
    )


def _template_building(number: int) -> str:
    """Return the building of the solar quarter whose demands a house scales up."""
    return f"B{number % TEMPLATE_COUNT + 1}"


def _scale(number: int) -> int:
    return 2 + number % 4


def _heat_demand(data: Data, number: int) -> np.ndarray:
    name = _template_building(number)
    demand = (data.space_heating[name] + data.hot_water[name]).to_numpy()
    # The shift keeps the copies of one building from peaking in the same hour.
    return _scale(number) * np.roll(demand, (number // TEMPLATE_COUNT) % 5)


def _hour_of_day(data: Data) -> np.ndarray:
    return pd.DatetimeIndex(data.weather.index).hour.to_numpy()


def _day_night_price(data: Data, day: float, night: float) -> np.ndarray:
    hour = _hour_of_day(data)
    return np.where((hour >= 7) & (hour < 21), day, night)
