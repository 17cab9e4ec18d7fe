"""Cost against solar fraction for the solar quarter's four layouts. It needs matplotlib, and about ten minutes.

Usage: python examples/solar_fronts.py [FOLDER [STEP_HOURS]]

A rising price on CO2 traces each front. Unlike a cap, no price is out of a layout's reach.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import hubframe as hf
from hubframe.cases import solar_quarter

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "solar_fronts")
step_hours = int(sys.argv[2]) if len(sys.argv) > 2 else 1


def quarter(carbon_price, layout):
    district = solar_quarter.district(layout, cap=1, whole_units=False, step_hours=step_hours)
    district.carbon_price = carbon_price
    return district


def cost_without_carbon(result):
    return result.costs.drop(columns="carbon", errors="ignore").sum().sum()


def tank_volume(result):
    return sum(array.sum() for name, array in result.dataset.items() if name.endswith(".volume"))


measures = {
    "solar_fraction": hf.Result.solar_fraction,
    "spent": cost_without_carbon,
    "volume": tank_volume,
}
grid = {"carbon_price": [0, 0.7, 2, 6, 40], "layout": list(solar_quarter.LAYOUTS)}
fronts = hf.sweep(quarter, grid, measures=measures, folder=folder / "points")
print(fronts[list(measures)].to_dataframe(["layout", "carbon_price"]).round(3))

figure = Figure(figsize=(7, 4.2), layout="constrained")
axes = figure.subplots()
for layout in grid["layout"]:
    front = fronts.sel(layout=layout)
    axes.plot(100 * front.solar_fraction, front.spent / 1000, marker="o", label=layout)
axes.set(xlabel="Solar fraction (%)", ylabel="Cost (1000 CHF a year)", xlim=(0, 100), ylim=(0, None))
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(folder / "solar_fronts.png", dpi=110)
