"""A house in February, under a predictive controller and under a thermostat. All figures are assumptions."""

import numpy as np

import hubframe as hf
from hubframe.cases import solar_quarter

weather = solar_quarter.load().weather.loc["2019-02-01":"2019-02-14"]
time = weather.index
outdoor = weather["temperature_c"]
is_daytime = (time.hour >= 7) & (time.hour < 21)


def house(control):
    home = hf.Building("house", demand={hf.carriers.electricity: 0.4}).add(
        hf.Grid("grid", price=np.where(is_daytime, 0.32, 0.16), emissions=0.1),
        hf.HeatPump("heat pump", source_temperature=outdoor, sink_temperature=40, carnot_share=0.45, size=9),
        hf.ThermalMass(
            "rooms",
            area=180,
            heat_transfer=0.0012,
            heat_capacity=0.1,
            ambient_temperature=outdoor,
            gains=0.5 + 3 * weather["roof_w_m2"] / 1000,
            min_temperature=20,
            max_temperature=23,
            initial_temperature=20,
            control=control,
        ),
    )
    return hf.District(time).add(home)


# Each day the controller plans two days ahead, and keeps the first.
results = {
    "thermostat": house("thermostat").solve(),
    "predictive": hf.rolling(house("optimal"), window_hours=24, look_ahead_hours=24),
}
for name, result in results.items():
    temperature = result.variable("house", "rooms", "temperature")
    capacity = result.variable("house", "rooms", "storage_capacity")
    print(
        f"{name:<12}cost {result.cost:6.2f}, {temperature.min():.1f} to {temperature.max():.1f} C, "
        f"stores up to {capacity.max():.0f} kWh a day, "
        f"generation multiple up to {result.generation_multiple('house').max():.1f}"
    )
