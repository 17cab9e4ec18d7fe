"""The pieces of work that the benchmark times. `python workloads.py NAME` does one and prints its figures as JSON.

Each function does its imports and reads its data, and then returns the work itself, so that only
the way from the first object to the result is timed.
"""

import atexit
import json
import logging
import os
import runpy
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hubframe as hf
from hubframe.cases import archetypes, campus, solar_quarter, town, village

Work = Callable[[], dict[str, object]]

GAP = 1e-3
PEER_LIMIT = 660  # seconds
ALL_BUILDINGS = [f"B{number}" for number in range(1, 12)]


def quarter(layout: str, names: list[str], *, whole: bool = True, gap: float | None = GAP) -> Work:
    """Design the quarter or, with no gap, only build its model."""
    solar_quarter.load()

    def work() -> dict[str, object]:
        district = solar_quarter.district(layout, buildings=names, whole_units=whole)
        if gap is None:
            district.build()
            return {}
        result = district.solve(gap=gap)
        return {"cost": result.cost, "gap": result.gap}

    return work


def quarter_in_pypsa(layout: str, names: list[str], *, whole: bool = True, gap: float | None = GAP) -> Work:
    import pypsa_quarter

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    data = solar_quarter.load()

    def work() -> dict[str, object]:
        network = pypsa_quarter.build(data, layout, names, whole)
        return {} if gap is None else {"cost": pypsa_quarter.solve(network, gap, PEER_LIMIT)}

    return work


def networked(count: int, shape: str) -> Work:
    """Build the model of `count` buildings over a week, joined as a tree or a star."""
    random = np.random.default_rng(0)
    week = pd.date_range("2025-01-06", periods=168, freq="h")
    heat = hf.carriers.heat
    power = hf.carriers.electricity

    def work() -> dict[str, object]:
        homes = [
            hf.Building(
                str(number), position=random.uniform(0, 2000, 2), demand={heat: random.uniform(0, 20, 168)}
            ).add(
                hf.Import("grid", power, price=0.2),
                hf.ElectricHeater("heater", size=hf.Invest(100, 20)),
                hf.Storage("tank", heat, size=hf.Invest(40, 20), loss=0.005),
            )
            for number in range(count)
        ]
        pipes = hf.Network("pipes", heat, loss_per_km=0.04, cost_per_kw_m=0.1, lifetime=40)
        if shape == "star":
            pipes.connect_star(homes[0], homes)
        else:
            pipes.connect_tree(homes)
        hf.District(week).add(*homes, pipes).build()
        return {}

    return work


def ordinary(make: Callable[[], hf.District], **options: object) -> Work:
    """Design one of the town's cases. A time limit for HiGHS comes as the program's second argument."""
    solar_quarter.load()
    if options.get("solver") == "highs":
        options["time_limit"] = float(sys.argv[2])

    def work() -> dict[str, object]:
        try:
            with warnings.catch_warnings(action="ignore"):
                result = make().solve(progress=False, **options)
        except hf.SolveError:
            return {}
        return {"cost": result.cost, "gap": result.gap}

    return work


def part_load() -> Work:
    def work() -> dict[str, object]:
        result = campus.bought_plant(curves=True).solve(gap=GAP)
        return {"cost": result.present_cost(campus.YEARS), "gap": result.gap}

    return work


def design_chart() -> Work:
    chart = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "campus_studies.py"))["design_chart"]
    return lambda: chart() and {}


def typical_days(count: int) -> Work:
    """Design the two-tank quarter on typical days. Running that design through the real year is not timed."""
    import tsam  # noqa: F401

    solar_quarter.load()

    def work() -> dict[str, object]:
        started = time.perf_counter()
        district = solar_quarter.district("two-tanks")
        reduced = hf.typical_periods(district, count)
        design = reduced.solve()
        seconds = time.perf_counter() - started
        with warnings.catch_warnings(action="ignore"):
            real = hf.replay(district, design)
        note = (
            f"{reduced.timeline.period_count} days in all; replayed: cost {real.cost:,.0f}, "
            f"{real.emissions:,.0f} kg for {design.emissions:,.0f}, {real.unmet_energy:,.0f} kWh unmet"
        )
        return {"seconds": seconds, "cost": design.cost, "note": note}

    return work


def heat_network(copies: int) -> Work:
    """Go from a map's files to sized pipes and hourly temperatures. Copies lie side by side, joined by a street."""
    import geopandas
    import shapely

    folder = Path(tempfile.mkdtemp())
    source = os.environ.get("BENCH_MAP")
    atexit.register(shutil.rmtree, folder)
    names = ("buildings", "streets")
    layers = village.layers((5, 5))
    if source:
        layers = {name: geopandas.read_file(Path(source) / f"{name}.geojson") for name in names}
    crs = layers["streets"].estimate_utm_crs()
    buildings, streets = (layers[name].to_crs(crs).geometry for name in names)
    west, south, east, north = streets.total_bounds
    corners = streets.get_coordinates().to_numpy()
    gate = corners[corners[:, 1].argmin()]
    shifts = [((number // 2) * (east - west + 100), -(number % 2) * (north - south + 100)) for number in range(copies)]
    main = [
        shapely.LineString([gate, (gate[0], south - 50), (gate[0] + x, south - 50), np.add(gate, (x, y))])
        for x, y in shifts[1:]
    ]
    for name, shapes, main_streets in zip(names, (buildings, streets), ([], main), strict=True):
        copied_shapes = [shape for shift in shifts for shape in shapes.translate(*shift)]
        geopandas.GeoSeries([*copied_shapes, *main_streets], crs=crs).to_file(folder / f"{name}.gpkg")
    solar_quarter.load()

    def work() -> dict[str, object]:
        graph = hf.read_map(*(folder / f"{name}.gpkg" for name in names), sites={"plant": gate - (0, 10)})
        prices = {"heat_price": 0.07, "electricity_price": 0.2, "interest": 0.03}
        design = hf.HeatNetwork("pipes", graph, plant="plant", demand=village.demands(graph), **prices).design()
        return {"note": f"{len(design.customers):,} buildings, {design.length / 1000:.1f} km"}

    return work


def large_report() -> Work:
    """Write the report of 150 buildings' hourly year, and open it in Chromium beside a page of one small plot."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        raise SystemExit("The report is drawn in Chromium. Install it, so that `chromium` is on the PATH.")
    data = solar_quarter.load()
    heat = hf.carriers.heat
    homes = [
        hf.Building(
            f"B{number}",
            position=(number % 15 * 30, number // 15 * 30),
            demand={heat: data.space_heating.iloc[:, number % 11]},
        ).add(hf.Grid("grid", price=0.2, emissions=0.1), hf.HeatPump("heat pump", cop=3))
        for number in range(150)
    ]
    result = hf.District(data.weather.index).add(*homes).solve()

    def work() -> dict[str, object]:
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            report = Path(folder) / "report.html"
            bare = Path(folder) / "bare.html"
            started = time.perf_counter()
            hf.write_report(result, report)
            seconds = time.perf_counter() - started
            opening = []
            hf.plots.cost_breakdown(result).write_html(bare)
            browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
            for path, drawn in (
                (bare, ".main-svg"),
                (bare, ".main-svg"),
                (report, "body[data-drawn]"),
            ):  # the first warms up
                page = browser.new_page(offline=True)
                started = time.perf_counter()
                page.goto(path.as_uri())
                page.wait_for_selector(drawn)
                opening.append(time.perf_counter() - started)
            size = report.stat().st_size / 1e6
            ratio = opening[2] / opening[1]
            note = f"{size:.1f} MB, drawn in {opening[2]:.1f} s, {ratio:.1f} x as long as one plot"
        return {"seconds": seconds, "note": note}

    return work


def boreholes(*left_out: str) -> Work:
    """Size a field, a heat pump, a boiler and absorbers that regenerate the ground, for every hour of a year."""
    import pygfunction  # noqa: F401

    data = solar_quarter.load()

    def work() -> dict[str, object]:
        sun = {"irradiance": data.weather["roof_w_m2"], "efficiency": 0.6}
        plant = hf.Building(
            "plant", demand={hf.carriers.heat: 3 * (data.space_heating + data.hot_water).sum(axis=1)}
        ).add(
            hf.Grid("grid", price=0.2, emissions=0.1),
            hf.GasSupply("gas", price=0.15, emissions=0.2),
            hf.GasBoiler("boiler", efficiency=0.92, size=hf.Invest(120, 20)),
            hf.BoreholeField("field", size=hf.Invest(12_000, 50), depth=200, conductivity=2.2, ground_temperature=12),
            hf.GroundSourceHeatPump(
                "pump", field="field", sink_temperature=45, carnot_share=0.5, size=hf.Invest(600, 20)
            ),
            hf.SolarThermal("absorbers", hf.carriers.ground_heat, size=hf.Invest(200, 25), **sun),
        )
        result = hf.District(data.weather.index, interest=0.03).add(plant.remove(*left_out)).solve(gap=GAP)
        note = f"{result.sizes['plant', 'field']:.0f} boreholes; {result.method}"
        return {"cost": result.cost, "gap": result.gap, "note": note}

    return work


def stock() -> Work:
    import tsam  # noqa: F401

    archetypes.weather()

    def work() -> dict[str, object]:
        caps = {"max_investment_per_m2": [15, 30, 60, 100, None], "max_generation_multiple": [1.5, 2.5, None]}
        study = hf.building_stock(archetypes.district, archetypes.areas(), **caps)
        return {"note": f"{study}; mean capacity {study.mix(growth=1.2).capacity.mean() / 1e6:.1f} GWh"}

    return work


def day() -> Work:
    def work() -> dict[str, object]:
        gas = hf.carriers.gas
        heat = hf.carriers.heat
        school = hf.Building("school", demand={heat: 50 + 30 * np.sin(np.arange(24) / 4)}).add(
            hf.Import("mains", gas, price=0.08),
            hf.Converter("boiler", inputs={gas: 1}, outputs={heat: 0.9}, size=hf.Invest(90, 20)),
            hf.Storage("tank", heat, size=hf.Invest(2, 20), loss=0.005),
        )
        return {"cost": hf.District(pd.date_range("2025", periods=24, freq="h")).add(school).solve().cost}

    return work


WORKLOADS: dict[str, Callable[[], Work]] = {
    "day": day,
    "boreholes": partial(boreholes, "gas", "boiler", "absorbers"),
    "regenerated": boreholes,
    "stock": stock,
    "part-load": part_load,
    "central": partial(quarter, "central", ALL_BUILDINGS, gap=0.01),
}
WORKLOADS |= {
    "house": partial(ordinary, town.house),
    "dispatch": partial(ordinary, partial(town.centre, sized=True), prove=False),
    "centre": partial(ordinary, town.centre, prove=False),
    "centre-highs": partial(ordinary, town.centre, solver="highs"),
    "town": partial(ordinary, town.district, prove=False),
    "town-highs": partial(ordinary, town.district, solver="highs"),
    "town-proof": partial(ordinary, town.district, time_limit=600),
    "capped": partial(ordinary, town.district, prove=False, max_emissions=36_435),
    "switched": partial(ordinary, partial(town.district, on_off=True, gas_price=0.08), prove=False),
    "city": partial(ordinary, partial(town.district, 100), prove=False),
}
for tool, suffix in ((quarter, ""), (quarter_in_pypsa, "-pypsa")):
    WORKLOADS[f"one-tank{suffix}"] = partial(tool, "one-tank", ["B4"])
    WORKLOADS[f"two-tanks{suffix}"] = partial(tool, "two-tanks", ["B4"], whole=False)
    WORKLOADS[f"quarter{suffix}"] = partial(tool, "two-tanks", ALL_BUILDINGS)
    WORKLOADS[f"build{suffix}"] = partial(tool, "two-tanks", ALL_BUILDINGS, gap=None)
WORKLOADS |= {"chart": design_chart, "days-12": partial(typical_days, 12), "days-24": partial(typical_days, 24)}
WORKLOADS |= {"report": large_report, "pipes-1": partial(heat_network, 1), "pipes-10": partial(heat_network, 10)}
for shape in ("tree", "star"):
    WORKLOADS |= {f"{shape}-{count}": partial(networked, count, shape) for count in (100, 1000)}

if __name__ == "__main__":
    chosen = WORKLOADS[sys.argv[1]]()
    print("ready", flush=True)
    sys.stdin.readline()  # the caller notes the memory at rest
    started = time.perf_counter()
    figures = chosen()
    print(json.dumps({"seconds": time.perf_counter() - started, **figures}))
