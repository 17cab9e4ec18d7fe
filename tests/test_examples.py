"""Every example runs."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import hubframe as hf

EXAMPLES = Path(__file__).parent.parent / "examples"


def run(name, tmp_path, monkeypatch, *arguments):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_each_example_is_named_by_a_test():
    tests = "".join(path.read_text() for path in Path(__file__).parent.rglob("test_*.py"))
    assert [path.name for path in EXAMPLES.glob("*.py") if not re.search(rf'"{path.name}"', tests)] == []


@pytest.mark.slow
def test_predictive_control_beats_the_thermostat_in_comfort(tmp_path, monkeypatch):
    results = run("predictive_house.py", tmp_path, monkeypatch)["results"]
    assert results["predictive"].cost < 0.9 * results["thermostat"].cost
    assert results["predictive"].variable("house", "rooms", "temperature").between(20 - 1e-6, 23 + 1e-6).all()


@pytest.mark.slow
def test_the_small_stock(tmp_path, monkeypatch):
    names = run("building_stock.py", tmp_path, monkeypatch)
    assert names["mix"].areas["area"].sum() == pytest.approx(1.1 * 3 * 40 * 1e5)
    assert names["district"].solve().cost < names["without"]


@pytest.mark.slow
def test_retrofit_thins_the_heat_far_more_than_the_network(tmp_path, monkeypatch):
    with pytest.warns(hf.HubframeWarning, match="too long for this model"):
        rows = run("solar_ground_district.py", tmp_path, monkeypatch, ".", "730", "2")["rows"]
    before, after = rows["none"], rows["whole"]
    assert after["MWh/m"] == pytest.approx(0.26 * before["MWh/m"], rel=0.05)
    assert 0.8 < after["network investment"] / before["network investment"] < 1
    assert (tmp_path / "fronts.html").exists()


@pytest.mark.slow
def test_the_cleanest_village_settles_although_its_heat_pump_can_choose_its_days():
    example = runpy.run_path(str(EXAMPLES / "solar_ground_district.py"))
    district = hf.resampled(example["plant"](example["network"]("facade")), 24)
    with pytest.warns(hf.HubframeWarning, match="too long for this model"):
        result = district.solve(objective="emissions", gap=0.01)
    sink = np.asarray(district["plant"]["heat pump"].sink_temperature)
    lift = sink - result.variable("plant", "boreholes", "outlet_temperature").to_numpy()
    by_carnot = result.flow("plant", "heat pump", hf.carriers.heat) @ (lift / (0.5 * (sink + 273.15)))
    drawn = -result.flow("plant", "heat pump", hf.carriers.electricity).sum()
    assert drawn == pytest.approx(by_carnot, rel=0.005)
