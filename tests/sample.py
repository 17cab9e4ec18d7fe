"""A small district with a little of everything and awkward names, for saving and reporting."""

import pandas as pd
from helpers import gas, heat, hours, over

import hubframe as hf

HOSTILE = "</script><img src=x onerror=alert(1)> & $x$ %{y}"


class Rationed(hf.Import):
    quota: float

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        spare = fleet.add_variable("spare/left", over=[pd.Index(["früh", "spät"], name="shift")])
        fleet.add_constraint("quota", fleet.flow.sum("time") + spare.sum("shift") == fleet.quota)


def district(time=None, tank="=SUM(A1)"):
    """The school needs 9 kW in the second hour, so 10 kWh are sent; they are bought at 1 and stored, for 10 + 5."""
    plant = hf.Building("plant/1", position=(0, 0)).add(
        Rationed("mains", gas, price=[1, 3], emissions=0.2, quota=50),
        hf.Converter("boiler", inputs={gas: 1}, outputs={heat: 1}),
        hf.Storage(tank, heat, size=over(2, 0.5)),
    )
    school = hf.Building("Schule Süd", position=(600, 800), demand={heat: [0, 9]})
    pipes = hf.Network("pipes", heat, loss_per_km=0.1).connect(plant, school)
    return hf.District(hours(2, start="2025-10-26 01:00", tz="Europe/Zurich") if time is None else time).add(
        plant, school, pipes
    )
