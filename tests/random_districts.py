"""Seeded random districts that use most features. `scale` multiplies every kW, kWh and lump sum."""

import numpy as np
from helpers import boiler, buy, gas, heat, hours, over, power

import hubframe as hf


def random_district(seed, scale=1.0, steps=12):
    random = np.random.default_rng(seed)

    def maybe(value, otherwise=None):
        return value if random.random() < 0.4 else otherwise

    def size(cost):
        return over(
            steps,
            cost * random.uniform(0.5, 2),
            fixed_cost=maybe(scale * random.uniform(0, 3), 0),
            step=maybe(scale * random.uniform(0.5, 3)),
            min=maybe(scale * random.uniform(0, 5), 0),
        )

    homes = []
    for number in range(random.integers(1, 4)):
        demand = {heat: scale * random.uniform(0, 10, steps), power: scale * random.uniform(0, 3, steps)}
        home = hf.Building(f"B{number}", position=random.uniform(0, 500, 2), demand=demand, roof_area=40 * scale)
        home.add(
            buy(random.uniform(0.1, 0.4, steps), power, "grid", emissions=0.1, peak_price=maybe(20, 0)),
            buy(random.uniform(0.05, 0.2), gas, "mains", emissions=0.2),
            boiler(efficiency=0.9, size=size(0.1)),
            hf.ElectricHeater("heater", size=size(0.1)),
            hf.SolarThermal("sun", irradiance=random.uniform(-500, 900, steps).clip(0), efficiency=0.5, size=size(0.1)),
            hf.Storage("tank", heat, size=size(0.03), loss=random.uniform(0, 0.05), charge_efficiency=0.9),
        )
        homes.append(home)
    pipes = hf.Network("pipes", heat, loss_per_km=0.1, cost_per_m=0.002 * scale, lifetime=steps / 8760)
    return hf.District(hours(steps)).add(*homes, pipes.connect_tree(homes, optional=random.random() < 0.5))
