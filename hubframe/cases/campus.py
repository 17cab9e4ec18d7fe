"""A campus with a heating and a cooling loop, and a heat pump between them.

After a thesis on combined heating and cooling networks; the manual has the inputs, and sets
its figures beside ours. Money is in CAD, and loads are in kW.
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
from hubframe.core.invest import Invest
from hubframe.core.timeline import Timeline
from hubframe.district.district import District
from hubframe.technologies.boilers import ElectricHeater, GasBoiler
from hubframe.technologies.heat_pumps import Chiller, HeatRecoveryHeatPump
from hubframe.technologies.supplies import GasSupply, Grid

__all__ = ["YEARS", "bought_plant", "hourly_year", "typical_days"]

YEARS = 10
SEASON = np.array([1, 0.8, 0.6, 0.4, 0.2, 0.1])  # each typical day's heat load, as a share of the first's


def hourly_year(heat_kw: float, cooling_kw: float, *, heat_pump: bool = True) -> District:
    """Return the campus over 8760 hours, with these mean loads. Only the heat pump is for sale."""
    year = pd.date_range("2019", periods=8760, freq="h")
    demand = {heat: loads.seasonal(year, heat_kw), cooling: loads.seasonal(year, cooling_kw, peak_day=182.5)}
    campus = _campus(demand, price=0.0327, peak_price=12.87, heat_pump=heat_pump)
    campus.add(Chiller("chiller", cop=4), ElectricHeater("heater", efficiency=0.95, size=5133))
    return District(year, interest=0.05).add(campus)


def typical_days(
    heat_kw: float = 40_000, cooling_kw: float = 40_000, *, heat_pump: bool = True, stores: bool = False
) -> District:
    """Return the campus on six typical days, whose largest daily means are these loads."""
    days = Timeline.periods([1] * 24, weights=[365 / 6] * 6, months=[2] * 6)
    demand = {
        heat: loads.typical_days((heat_kw * SEASON).tolist(), swing=0.25),
        cooling: loads.typical_days((cooling_kw * SEASON[::-1]).tolist(), swing=0.25, peak_hour=12),
    }
    campus = _campus(demand, price=0.0328, peak_price=12.90, heat_pump=heat_pump)
    campus.add(Chiller("chiller", cop=5), ElectricHeater("heater", efficiency=0.95, size=Invest(217.5, YEARS)))
    for carrier, load in demand.items() if stores else ():
        campus.add(
            Storage(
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
        )
    return District(days, interest=0.05).add(campus)


def bought_plant(heat_kw: float = 40_000, cooling_kw: float = 40_000, *, curves: bool = False) -> District:
    """Return `typical_days` with the chiller and the boiler for sale too; with `curves`, in units with part load."""
    district = typical_days(heat_kw, cooling_kw)
    campus = district["campus"]
    campus["chiller"].size, campus["boiler"].size = Invest(114, YEARS), Invest(88, YEARS)
    for name in ("boiler", "chiller", "heat pump", "heater") if curves else ():
        campus[name].part_load, campus[name].unit_size = PartLoad.parabola(), 1000 if name == "heater" else 5000
    return district


def _campus(demand: dict[Any, Any], *, price: float, peak_price: float, heat_pump: bool) -> Building:
    campus = Building("campus", demand={**demand, electricity: 30_000}).add(
        Grid("grid", price=price, peak_price=peak_price, emissions=0.02072),
        GasSupply("gas", price=0.016123, emissions=0.17644),
        GasBoiler("boiler", efficiency=0.85),
    )
    return campus.add(HeatRecoveryHeatPump("heat pump", cop=5, size=Invest(230, YEARS))) if heat_pump else campus
