"""A technology with new physics: a wood boiler that heats up slowly and gets one load of fuel a day."""

import pandas as pd

import hubframe as hf
from hubframe.carriers import electricity, heat


class WoodBoiler(hf.Converter):
    """A boiler with heat[t] - heat[t-1] <= warm_up * dt * size, and each day's wood <= daily_wood.

    Args:
        wood: Its fuel.
        efficiency: The heat that it gives for each kW of wood. [-]
        warm_up: The share of its size by which the output can rise in an hour. [1/h]
        daily_wood: The most wood that it can burn in a day. [kWh]
    """

    wood: hf.Carrier = hf.Carrier("wood")
    efficiency: float = 0.8
    warm_up: float
    daily_wood: float

    inputs = hf.derived(lambda self: {self.wood: 1})
    outputs = hf.derived(lambda self: {heat: self.efficiency})

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        hours = fleet.timeline.duration
        rise = fleet.flow - fleet.previous(fleet.flow, before=0)
        fleet.add_constraint("warm_up", rise <= fleet.size * fleet.warm_up * hours, parameter="warm_up", unit="kW")
        wood_used = (fleet.flow * hours / fleet.efficiency).groupby(fleet.timeline.day).sum()
        fleet.add_constraint("daily_wood", wood_used <= fleet.daily_wood, parameter="daily_wood", unit="kWh")


house = hf.Building("house", demand={heat: 10}).add(
    hf.Import("wood store", hf.Carrier("wood"), price=0.04),
    hf.Import("grid", electricity, price=0.25),
    WoodBoiler("boiler", size=10, warm_up=0.25, daily_wood=290),
    hf.ElectricHeater("heater"),
)
result = hf.District(pd.date_range("2025-01-01", periods=48, freq="h")).add(house).solve()
print(result)
