"""A campus with a heating and a cooling loop, and a heat pump between them.

After a thesis on combined heating and cooling networks; the manual lists the inputs and compares
the thesis' figures with ours. Money is in CAD, and loads are in kW.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from hubframe import loads
from hubframe.carriers import cooling, electricity, heat
from hubframe.components.building import Building
from hubframe.components.part_load import PartLoad
from hubframe.components.storage import Storage
from hubframe.core.carrier import Carrier
from hubframe.core.invest import Invest
from hubframe.core.timeline import Timeline
from hubframe.district.district import District
from hubframe.technologies.boilers import ElectricHeater, GasBoiler
from hubframe.technologies.heat_pumps import Chiller, HeatRecoveryHeatPump
from hubframe.technologies.supplies import GasSupply, Grid

__all__ = ["YEARS", "bought_plant", "hourly_year", "typical_days"]

YEARS = 10
UNIT_SIZES = {"boiler": 5000, "chiller": 5000, "heat pump": 5000, "heater": 1000}  # kW
SEASONAL_SHARES = np.array([1, 0.8, 0.6, 0.4, 0.2, 0.1])  # each typical day's heat load over the first day's


def hourly_year(heat_kw: float, cooling_kw: float, *, heat_pump: bool = True) -> District:
    """Return the campus over 8760 hours, where only the heat pump can be bought.

    Args:
        heat_kw: The mean heating load. [kW]
        cooling_kw: The mean cooling load. [kW]
        heat_pump: Whether the heat pump can be bought.
    """
    year = pd.date_range("2019", periods=8760, freq="h")
    demand = {heat: loads.seasonal(year, heat_kw), cooling: loads.seasonal(year, cooling_kw, peak_day=182.5)}
    campus = _campus(demand, price=0.0327, peak_price=12.87, heat_pump=heat_pump)
    campus.add(Chiller("chiller", cop=4), ElectricHeater("heater", efficiency=0.95, size=5133))
    return District(year, interest=0.05).add(campus)


def typical_days(
    heat_kw: float = 40_000, cooling_kw: float = 40_000, *, heat_pump: bool = True, stores: bool = False
) -> District:
    """Return the campus on six typical days.

    Args:
        heat_kw: The largest daily mean of the heating load. [kW]
        cooling_kw: The largest daily mean of the cooling load. [kW]
        heat_pump: Whether the heat pump can be bought.
        stores: Whether a heat store and a cooling store can be bought.
    """
    days = Timeline.periods([1] * 24, weights=[365 / 6] * 6, months=[2] * 6)
    demand = {
        heat: loads.typical_days((heat_kw * SEASONAL_SHARES).tolist(), swing=0.25),
        cooling: loads.typical_days((cooling_kw * SEASONAL_SHARES[::-1]).tolist(), swing=0.25, peak_hour=12),
    }
    campus = _campus(demand, price=0.0328, peak_price=12.90, heat_pump=heat_pump)
    campus.add(Chiller("chiller", cop=5), ElectricHeater("heater", efficiency=0.95, size=Invest(217.5, YEARS)))
    if stores:
        campus.add(_store(heat, demand[heat]), _store(cooling, demand[cooling]))
    return District(days, interest=0.05).add(campus)


def bought_plant(heat_kw: float = 40_000, cooling_kw: float = 40_000, *, curves: bool = False) -> District:
    """Return `typical_days`, where the chiller and the boiler must be bought too.

    Args:
        heat_kw: The largest daily mean of the heating load. [kW]
        cooling_kw: The largest daily mean of the cooling load. [kW]
        curves: Whether the plant comes in units with part-load curves.
    """
    district = typical_days(heat_kw, cooling_kw)
    campus = district["campus"]
    campus["chiller"].size = Invest(114, YEARS)
    campus["boiler"].size = Invest(88, YEARS)
    if curves:
        for name, unit_size in UNIT_SIZES.items():
            campus[name].part_load = PartLoad.parabola()
            campus[name].unit_size = unit_size
    return district


def _store(carrier: Carrier, load: np.ndarray) -> Storage:
    return Storage(
        f"{carrier} store",
        carrier,
        size=Invest(4, YEARS),
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        loss=0.00438,
        max_charge=0.2 * load,
        max_discharge=0.2 * load,
        cyclic="period",
        exclusive=True,
    )


def _campus(demand: dict[Any, Any], *, price: float, peak_price: float, heat_pump: bool) -> Building:
    campus = Building("campus", demand={**demand, electricity: 30_000}).add(
        Grid("grid", price=price, peak_price=peak_price, emissions=0.02072),
        GasSupply("gas", price=0.016123, emissions=0.17644),
        GasBoiler("boiler", efficiency=0.85),
    )
    if heat_pump:
        campus.add(HeatRecoveryHeatPump("heat pump", cop=5, size=Invest(230, YEARS)))
    return campus
