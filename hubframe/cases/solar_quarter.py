"""The solar quarter: 11 buildings in Rheinfelden, heated by collectors, tanks and electric heaters.

After Omu, Hsieh, Orehounig and Carmeliet, "Energy hub modeling for the design of solar thermal
energy systems with short-term and long-term storage". The paper gives annual demands, roof areas,
storage efficiencies and the network loss. Hourly data, positions and prices are our assumptions;
`rheinfelden/README.md` credits the data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import pandas as pd

from hubframe.carriers import electricity, heat, hot_water
from hubframe.components.building import Building
from hubframe.components.network import Network
from hubframe.components.trade import Import
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError, suggest
from hubframe.core.invest import Invest
from hubframe.core.share import Share
from hubframe.district.district import District
from hubframe.technologies.boilers import ElectricHeater
from hubframe.technologies.heat_stores import HotWaterTank
from hubframe.technologies.solar import SolarThermal

__all__ = ["LAYOUTS", "Data", "district", "load"]

# Each layout's emission cap, as a share of what heaters alone would emit.
LAYOUTS = {"no-storage": 1.0, "one-tank": 0.6, "two-tanks": 0.3, "central": 0.3}
GRID_EMISSIONS = 0.1  # kg CO2/kWh
COLLECTOR_UNIT_AREA = 2  # m2

solar_heat = Carrier("solar_heat")
space_heating = Carrier("space_heating")


@dataclass(frozen=True)
class Data:
    """The quarter's inputs. Demands are in kW, with one column for each building."""

    buildings: pd.DataFrame
    space_heating: pd.DataFrame
    hot_water: pd.DataFrame
    weather: pd.DataFrame


def load(*, step_hours: int = 1) -> Data:
    """Return the quarter's data for 2019.

    Args:
        step_hours: The length of the steps that the hourly data is averaged over. It must divide the year. [h]
    """
    if not isinstance(step_hours, int) or step_hours < 1 or 8760 % step_hours or step_hours == 8760:
        raise InputError(
            f"step_hours is {step_hours!r}. Give a whole number that divides the year, such as 1, 6 or 24."
        )

    def averaged(name: str) -> pd.DataFrame:
        return _read(name).resample(pd.Timedelta(hours=step_hours)).mean()

    return Data(_read("buildings").copy(), averaged("space_heating_kw"), averaged("hot_water_kw"), averaged("weather"))


@cache
def _read(name: str) -> pd.DataFrame:
    with (files("hubframe.cases") / "rheinfelden" / f"{name}.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip", index_col=0, parse_dates=name != "buildings")


def district(
    layout: str,
    *,
    cap: float | None = None,
    buildings: Sequence[str] | None = None,
    step_hours: int = 1,
    whole_units: bool = True,
) -> District:
    """Return the quarter in one of the `LAYOUTS`.

    Args:
        layout: "no-storage", "one-tank", "two-tanks" or "central".
        cap: Each building emits at most this share of what it would emit with heaters alone. By
            default the layout's value in `LAYOUTS`. [-]
        buildings: Some of "B1" to "B11". By default all.
        step_hours: The step length. Longer steps solve faster but hide the difference between day and night. [h]
        whole_units: Whether collectors come in whole units of 2 m2.
    """
    if layout not in LAYOUTS:
        raise InputError(f"The solar quarter has no layout {layout!r}. {suggest(layout, LAYOUTS)}")
    data = load(step_hours=step_hours)
    homes = []
    for name in data.buildings.index if buildings is None else buildings:
        if name not in data.buildings.index:
            raise InputError(f"The solar quarter has no building {name!r}. Its buildings are B1 to B11.")
        home = _home(data, name, layout, unit_area=COLLECTOR_UNIT_AREA if whole_units else None)
        heater_only_emissions = GRID_EMISSIONS * step_hours * (data.space_heating[name] + data.hot_water[name]).sum()
        home.max_emissions = Share(LAYOUTS[layout] if cap is None else cap, of=heater_only_emissions)
        homes.append(home)
    quarter = District(data.weather.index, interest=0.03).add(*homes)
    if layout == "central":
        quarter.add(*_central_store(data, homes))
    return quarter


def _central_store(data: Data, homes: list[Building]) -> tuple[Building, Network, Network]:
    """Return the centre with its long-term tank, the pipes to it and the pipes from it."""
    centre = Building("centre", position=_position(data, "B4")).add(_long_term_tank())
    # Both pipes lie in one trench, so only one of them pays for it.
    to_centre = Network("solar pipes", solar_heat, loss_per_km=0.043, cost_per_m=300, lifetime=40)
    for home in homes:
        to_centre.connect(home, centre, two_way=False)
    to_homes = Network("heating pipes", space_heating, loss_per_km=0.043).connect_star(centre, homes, two_way=False)
    return centre, to_centre, to_homes


def _home(data: Data, name: str, layout: str, unit_area: float | None) -> Building:
    home = Building(name, position=_position(data, name), roof_area=data.buildings["roof_area_m2"][name])
    home.add(
        Import("grid", electricity, price=0.20, emissions=GRID_EMISSIONS),
        SolarThermal(
            "collectors",
            heat if layout == "no-storage" else solar_heat,
            irradiance=data.weather["roof_w_m2"],
            efficiency=0.5,
            size=Invest(600, 20, step=unit_area, maintenance=0.01),
        ),
    )
    if layout in ("no-storage", "one-tank"):
        home.demand = {heat: data.space_heating[name] + data.hot_water[name]}
        home.add(ElectricHeater("heater", size=Invest(100, 20)))
        if layout == "one-tank":
            home.add(_short_term_tank(heat))
        return home
    home.demand = {space_heating: data.space_heating[name], hot_water: data.hot_water[name]}
    home.add(
        ElectricHeater("room heater", heat=space_heating, size=Invest(100, 20)),
        ElectricHeater("water heater", heat=hot_water, size=Invest(100, 20)),
        _short_term_tank(hot_water),
    )
    if layout == "two-tanks":
        home.add(_long_term_tank())
    return home


def _position(data: Data, name: str) -> tuple[float, float]:
    return data.buildings["x_m"][name], data.buildings["y_m"][name]


def _short_term_tank(output: Carrier) -> HotWaterTank:
    return _tank("short tank", output, Invest(40, 20), loss=0.005, min_temperature=40, ambient_temperature=20)


def _long_term_tank() -> HotWaterTank:
    return _tank("long tank", space_heating, Invest(2, 30), loss=0.0002, min_temperature=30, ambient_temperature=10)


def _tank(
    name: str, output: Carrier, size: Invest, *, loss: float, min_temperature: float, ambient_temperature: float
) -> HotWaterTank:
    return HotWaterTank(
        name,
        solar_heat,
        output=output,
        size=size,
        charge_efficiency=0.9,
        discharge_efficiency=0.9,
        loss=loss,
        min_temperature=min_temperature,
        max_temperature=90,
        ambient_temperature=ambient_temperature,
    )
