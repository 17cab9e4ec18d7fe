"""The campus, against the figures of a separate model."""

import math
import runpy
from pathlib import Path

import pytest
from pytest import approx

EXAMPLES = Path(__file__).parents[2] / "examples"


def study(name):
    example = runpy.run_path(EXAMPLES / "campus.py")
    return example["show"](example[name])


@pytest.mark.slow
def test_the_hourly_year():
    found = study("hourly_year")
    for loads, (*figures, k) in {
        "30, 30": (156_272_359, 167_613_610, 21_614, 0.793),
        "40, 10": (155_716_040, 162_451_934, 12_524, 0.814),
        "10, 50": (153_358_239, 159_944_717, 11_929, 0.835),
    }.items():
        assert [found[f"{loads}: {name}"] for name in ("total", "without heat pump", "heat pump, kW")] == approx(
            figures, rel=1e-4
        )
        assert found[f"{loads}: k"] == approx(k, abs=5e-4)


@pytest.mark.slow
def test_typical_days_with_stores():
    expected = {
        "neither": 144_282_715,
        "stores": 143_574_482,
        "heat pump": 135_115_740,
        "both": 134_087_971,
        "neither, 8 MW boiler": 189_172_857,
        "stores, 8 MW boiler": 182_944_408,
        "heat pump, 8 MW boiler": 165_401_844,
        "both, 8 MW boiler": 157_160_965,
        "both, 8 % maintenance": 136_321_981,
        "both, rates from the year's peak": 133_933_252,
        "both, 38.5 MW chiller": 134_091_093,
        "both, 37 MW chiller": math.inf,
    }
    assert study("stores") == approx(expected, rel=1e-5)


@pytest.mark.slow
def test_part_load():
    found = study("part_load")
    totals = [found[f"{loads}: constant efficiencies"] for loads in ("40, 40", "40, 0", "0, 40")]
    assert totals == approx([144_613_940, 133_336_366, 123_466_206], rel=1e-5)
    assert found["more fuel, scheduled units"] == approx(1_082_797, rel=1e-4)
    assert 0 < found["more fuel, staged by the solver"] <= 1_082_797


@pytest.mark.slow
def test_waste_heat_in_a_workshop():
    found = study("workshop")
    for name, (new, old, built) in {
        "absorption chiller": (70_681, 62_287, 0),
        "ducts": (27_462, 137_233, 1),
        "water heater": (28_072, 29_914, 1),
    }.items():
        assert [found[f"{name}: {each}"] for each in ("new", "old", "built")] == approx([new, old, built], rel=1e-3)


@pytest.mark.slow
def test_five_carriers_agree_on_both_routes():
    example = runpy.run_path(EXAMPLES / "five_carriers.py")
    result = example["result"]
    assert set(result.dataset["balance_carrier"].values) >= {"electricity", "heat", "hot_water", "cooling", "hydrogen"}
    assert result.cost == approx(example["district"].solve(solver="highs").cost, rel=1e-5)


@pytest.mark.slow
def test_the_design_chart_and_the_front_that_flips_from_gas_to_electric_heat():
    example = runpy.run_path(EXAMPLES / "campus_studies.py", run_name="__main__")
    k, fit, from_gas = example["k"], example["fit"], example["front"].heat_from_gas
    found = [k.sel(heat_mw=heat, cooling_mw=cold).item() for heat, cold in ((30, 30), (40, 10), (10, 50))]
    assert found == approx([0.793, 0.814, 0.835], abs=5e-4)
    assert fit == approx(0.7961, abs=0.01)  # the published fit
    assert from_gas.sel(weight=[1, 0.8]).min() > 0.4
    assert from_gas.sel(weight=[0.2, 0]).max() < 0.05
