"""A village heated by ground and sun, in the four steps of Miglani, Orehounig and Carmeliet, for four retrofit depths.

Usage: python examples/solar_ground_district.py [FOLDER [STEP_HOURS [POINTS]]]

It needs the `geo` and `ground` extras. The map, the demands and the prices are made up. The pipes are worked out for
every hour, and the plant on steps of STEP_HOURS, by default 24. It takes about ten minutes. Steps of a day
hide the hours of the sun, so it warns that they are too long: its figures are a first estimate.
"""

import sys
from pathlib import Path

import pandas as pd

import hubframe as hf
from hubframe.carriers import ground_heat, heat
from hubframe.cases import solar_quarter, village

# The share of today's heat that is left, and the money and kg CO2 that it takes for each m2 of footprint.
DEPTHS = {"none": (1, 0, 0), "windows": (0.81, 70, 25), "facade": (0.43, 330, 70), "whole": (0.26, 620, 130)}

weather = solar_quarter.load().weather
streets = village.graph()
current_demand = village.demands(streets)
footprint_area = sum(streets.nodes[name]["area"] for name in current_demand)


def network(depth):
    """Steps 1 to 3: the route, the diameters and the supply temperatures."""
    prices = {"heat_price": 0.08, "electricity_price": 0.22, "interest": 0.03}
    temperatures = {"max_supply_temperature": 75, "min_delivery_temperature": 55, "return_temperature": 35}
    remaining_share, _, _ = DEPTHS[depth]
    demand = remaining_share * current_demand
    return hf.HeatNetwork("network", streets, plant="plant", demand=demand, **prices, **temperatures).design()


def plant(design):
    """Step 4: what may be bought, and the temperatures it works at."""
    operation = design.operation
    collector_site = {
        "irradiance": weather["roof_w_m2"],
        "ambient_temperature": weather["temperature_c"],
        "roof_per_size": 0,
    }
    fluid_temperature = (operation["supply_temperature"] + operation["return_temperature"]) / 2
    return design.district(
        hf.Grid("grid", price=0.22, emissions=0.05),
        hf.GasSupply("gas", price=0.09, emissions=0.2),
        hf.GasBoiler("boiler", efficiency=0.92, size=hf.Invest(120, 20)),
        hf.BoreholeField("boreholes", size=hf.Invest(14_000, 50), depth=200, conductivity=2.2, ground_temperature=12),
        hf.GroundSourceHeatPump(
            "heat pump",
            field="boreholes",
            sink_temperature=operation["supply_temperature"],
            carnot_share=0.5,
            size=hf.Invest(600, 20),
        ),
        hf.SolarThermal(
            "collectors",
            efficiency=0.78,
            linear_loss=3.2,
            fluid_temperature=fluid_temperature,
            size=hf.Invest(400, 25, max=2000),
            **collector_site,
        ),
        hf.Converter("regeneration", inputs={heat: 1}, outputs={ground_heat: 1}),
        hf.Storage("tank", heat, size=hf.Invest(15, 30), loss=0.001),
    )


def main(folder="solar_ground_district", step_hours=24, points=3):
    rows = {}
    fronts = {}
    for depth, (_, cost_per_m2, emissions_per_m2) in DEPTHS.items():
        design = network(depth)
        district = hf.resampled(plant(design), int(step_hours))
        envelope = hf.Envelope(
            0, cost=cost_per_m2 * footprint_area, embodied_emissions=emissions_per_m2 * footprint_area, lifetime=50
        )
        district["plant"].add(hf.Retrofit("envelope", options={depth: envelope}))  # its demand is the network's
        front = hf.front(district, int(points), gap=0.01)
        fronts[depth] = front
        rows[depth] = {
            "MWh/m": design.linear_heat_density / 1000,
            "network investment": design.investment,
            "least cost": float(front["cost"].min()),
            "least t CO2": float(front["emissions"].min()) / 1000,
            "boreholes for that": float(front["size"].sel(component="plant/boreholes")[-1]),
        }
    print(pd.DataFrame(rows).T.round(2).to_string())
    Path(folder).mkdir(parents=True, exist_ok=True)
    hf.plots.front(fronts).write_html(Path(folder) / "fronts.html")
    return rows, fronts


if __name__ == "__main__":
    rows, fronts = main(*sys.argv[1:])
