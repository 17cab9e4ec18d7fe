"""Solar heat for 11 buildings in Rheinfelden, after Omu, Hsieh, Orehounig and Carmeliet.

Annual demands, roof areas and storage efficiencies are the paper's. Hourly shapes and prices are assumed.
"""

import hubframe as hf
from hubframe.carriers import electricity, heat
from hubframe.cases.solar_quarter import load

data = load()
solar_heat = hf.Carrier("solar_heat")


def hub(name, collector_carrier, epsilon):
    """A building with collectors and a heater, which may emit epsilon times what the heater alone would."""
    demand = data.space_heating[name] + data.hot_water[name]
    cap = hf.Share(epsilon, of=0.1 * demand.sum())
    collector_size = hf.Invest(cost=600, lifetime=20, step=2, maintenance=0.01)
    roof_area = data.buildings.roof_area_m2[name]
    return hf.Building(name, demand={heat: demand}, roof_area=roof_area, max_emissions=cap).add(
        hf.Import("grid", electricity, price=0.20, emissions=0.1),
        hf.ElectricHeater("heater", size=hf.Invest(cost=100, lifetime=20)),
        hf.SolarThermal(
            "collectors", collector_carrier, irradiance=data.weather.roof_w_m2, efficiency=0.5, size=collector_size
        ),
    )


def design(*hubs):
    return hf.District(data.weather.index, interest=0.03).add(*hubs).solve(gap=1e-4)


# Without storage, the collectors serve the demand of the hour.
no_storage = design(*(hub(name, heat, epsilon=1) for name in data.buildings.index))
print("All buildings, no storage", no_storage, sep="\n\n")

# With a tank, all solar heat passes through it.
tank = hf.HotWaterTank(
    "tank",
    solar_heat,
    output=heat,
    size=hf.Invest(cost=40, lifetime=20),
    charge_efficiency=0.9,
    discharge_efficiency=0.9,
    loss=0.005,
    min_temperature=40,
    max_temperature=90,
    ambient_temperature=20,
)
one_tank = design(hub("B4", solar_heat, epsilon=0.6).add(tank))
print("\nB4, one tank", one_tank, sep="\n\n")
