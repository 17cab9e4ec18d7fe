"""Seeded districts of the kind that planners model every week. `make bench-districts` designs twenty of them.

Usage: python benchmarks/ordinary_districts.py [SEED ...]
"""

import math
import sys
import time
import warnings

import numpy as np
import pandas as pd

import hubframe as hf
from hubframe.carriers import cooling, electricity, heat
from hubframe.cases import solar_quarter

COUNT = 20
MAX_SECONDS = 300
FEATURES = (
    "spot prices",
    "peak charges",
    "seasonal store",
    "two-way links",
    "meshed links",
    "cooling",
    "whole units",
    "part load",
    "cap",
    "quota",
)
GRID_EMISSIONS, GAS_EMISSIONS = 0.13, 0.23


class RationedSupply(hf.BiomassSupply):
    """Wood, of which there is only so much in a year."""

    yearly_quota: hf.ranges.NonNegative

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        bought = (fleet.flow * fleet.timeline.weight).sum("time")
        fleet.add_constraint("quota", bought <= fleet.yearly_quota * fleet.timeline.years)


class Generator:
    """Makes the district of one seed.

    Args:
        days: Fewer than 365 are picked evenly from the year, and joined into a short axis.
        most_buildings: The number of buildings runs from 1 to this, as the seed rises.
    """

    def __init__(self, seed, *, days=365, most_buildings=10):
        self.random = np.random.default_rng(seed)
        self.buildings = 1 + seed % most_buildings
        self.features = {name for name in FEATURES if self.random.random() < 0.4} | {FEATURES[seed * 3 % len(FEATURES)]}
        if self.buildings == 1:
            self.features -= {"two-way links", "meshed links"}
        self.data = solar_quarter.load()
        first_hours = 24 * np.linspace(0, 365, days, endpoint=False).astype(int)
        self.hours = (first_hours[:, None] + np.arange(24)).ravel()
        self.time = pd.date_range("2019-01-01", periods=len(self.hours), freq="h")
        self.temperature = self.data.weather["temperature_c"].to_numpy()[self.hours]
        self.sun = self.data.weather["roof_w_m2"].to_numpy()[self.hours]
        self.power_price, self.feed_in = self._power_prices()
        self.gas_price = self.random.uniform(0.07, 0.13)

    def district(self):
        """Return the district, and the keywords for its `solve`."""
        homes = [self._home(number) for number in range(self.buildings)]
        heat_demand = sum(home.demand[heat] for home in homes)
        self._add_central_plant(homes[0], heat_demand)
        district = hf.District(self.time, interest=0.03).add(*homes)
        if len(homes) > 1:
            district.add(self._pipes(homes))
        if "cap" not in self.features:
            return district, {}
        # Heat pumps on the grid alone could meet this cap, and gas boilers could not.
        drawn = sum(home.demand[electricity] + home.demand.get(cooling, 0) / 3 for home in homes) + heat_demand / 2.4
        return district, {"max_emissions": GRID_EMISSIONS * drawn.sum()}

    def _power_prices(self):
        hour = self.time.hour.to_numpy()
        if "spot prices" not in self.features:
            return np.where((hour >= 7) & (hour < 21), 0.28, 0.2), 0.07
        daily = np.repeat(self.random.normal(0, 0.02, len(hour) // 24), 24)
        noise = self.random.normal(0, 0.01, len(hour))
        spot = 0.09 + 0.03 * np.cos(4 * np.pi * (hour - 8) / 24) - 0.08 * self.sun / 1000 + daily + noise
        return spot + 0.15, spot

    def _invest(self, cost, lifetime, fixed_cost, **limits):
        varied = self.random.uniform(0.7, 1.3, 2)
        return hf.Invest(cost * varied[0], lifetime, fixed_cost=fixed_cost * varied[1], **limits)

    def _home(self, number):
        name = self.random.choice(self.data.buildings.index)
        areas = self.data.buildings.loc[name]
        scale = self.random.uniform(1.5, 5)
        hour = self.time.hour.to_numpy()
        shape = 1 + 0.4 * np.cos(2 * np.pi * (hour - self.random.uniform(11, 20)) / 24)
        demand = {
            heat: scale * (self.data.space_heating[name] + self.data.hot_water[name]).to_numpy()[self.hours],
            electricity: scale * areas["heated_area_m2"] * 20 / 8760 * shape,
        }
        position = (45 * (number % 4) + self.random.uniform(0, 15), 45 * (number // 4) + self.random.uniform(0, 15))
        home = hf.Building(f"building {number}", position=position, roof_area=scale * areas["roof_area_m2"])
        peak_price = 8 if "peak charges" in self.features else 0
        cop = 0.45 * 328.15 / (55 - self.temperature.clip(max=20))
        pump_step = 6 if "whole units" in self.features else None
        home.add(
            hf.Grid("grid", price=self.power_price, emissions=GRID_EMISSIONS, peak_price=peak_price),
            hf.Export("feed-in", electricity, price=self.feed_in),
            hf.GasSupply("gas", price=self.gas_price, emissions=GAS_EMISSIONS),
            hf.GasBoiler("boiler", efficiency=0.92, size=self._invest(150, 20, 8000)),
            hf.HeatPump("heat pump", cop=cop, size=self._invest(1000, 20, 12_000, step=pump_step)),
        )
        options = [
            hf.Source(
                "PV", electricity, profile=0.85e-3 * self.sun, roof_per_size=5, size=self._invest(1100, 25, 5000)
            ),
            hf.Battery("battery", round_trip_efficiency=0.9, c_rate=0.5, size=self._invest(450, 15, 2000)),
            hf.Storage("tank", heat, loss=0.005, size=self._invest(40, 20, 1000)),
        ]
        home.add(*(option for option in options if self.random.random() < 0.7))
        if "cooling" in self.features and number % 2 == 0:
            demand[cooling] = scale * areas["heated_area_m2"] * 1e-3 * (self.temperature - 18).clip(min=0)
            home.add(hf.Chiller("chiller", cop=3.5, size=self._invest(400, 15, 4000)))
        home.demand = demand
        return home

    def _add_central_plant(self, home, heat_demand):
        """Give the first building plant that is large enough to serve its neighbours too."""
        yearly_heat = heat_demand.mean() * 8760
        wood = {"price": 0.05, "emissions": 0.02}
        if "quota" in self.features:
            home.add(RationedSupply("wood", yearly_quota=0.4 * yearly_heat, **wood))
        else:
            home.add(hf.BiomassSupply("wood", **wood))
        limits = {}
        if "part load" in self.features:
            limits = {"part_load": hf.PartLoad.from_efficiency({0.3: 0.9, 1: 1}), "start_cost": 2}
        home.add(hf.BiomassBoiler("wood boiler", efficiency=0.85, size=self._invest(450, 20, 15_000), **limits))
        if "seasonal store" in self.features:
            collectors = self._invest(200, 25, 5000)
            home.add(
                hf.SolarThermal("collectors", irradiance=self.sun, efficiency=0.5, roof_per_size=0, size=collectors),
                hf.Storage("pit", heat, loss=5e-5, size=self._invest(0.5, 30, 10_000)),
            )

    def _pipes(self, homes):
        cost_per_m = self.random.uniform(150, 600)
        pipes = hf.Network("pipes", heat, loss_per_km=0.05, cost_per_m=cost_per_m, cost_per_kw_m=0.3, lifetime=40)
        two_way = "two-way links" in self.features
        for number in range(1, len(homes)):
            feeders = {number - 4 if number % 4 == 0 else number - 1}
            if "meshed links" in self.features:
                feeders.add(number - 4 if number >= 4 else max(number - 2, 0))
            for feeder in sorted(feeders):
                pipes.connect(homes[feeder], homes[number], two_way=two_way, optional=True)
        return pipes


def main(seeds):
    """Print a row for each district, and return the seeds whose gap is not finite or whose time is too long."""
    print("| Seed | Buildings | Features | Time | Cost | Proved gap |\n| --- | --- | --- | --- | --- | --- |")
    missed = []
    for seed in seeds:
        started = time.perf_counter()
        generator = Generator(seed)
        district, keywords = generator.district()
        with warnings.catch_warnings(action="ignore", category=hf.HubframeWarning):  # they are printed below
            result = district.solve(prove=False, progress=False, **keywords)
        seconds = time.perf_counter() - started
        features = ", ".join(name for name in FEATURES if name in generator.features)
        figures = f"{seconds:.0f} s | {result.cost:,.0f} | {result.gap:.1%}"
        print(f"| {seed} | {generator.buildings} | {features} | {figures} |", flush=True)
        for warning in result.warnings:
            print(f"Seed {seed} has a warning. {warning}", file=sys.stderr, flush=True)
        if seconds > MAX_SECONDS or not math.isfinite(result.gap):
            missed.append(seed)
    return missed


if __name__ == "__main__":
    if failed := main([int(seed) for seed in sys.argv[1:]] or range(COUNT)):
        raise SystemExit(f"These seeds took over {MAX_SECONDS} s or have no finite gap: {failed}.")
