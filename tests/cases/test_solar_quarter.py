"""The solar quarter, the demo and the examples."""

import runpy
from pathlib import Path

import pytest
import reference_quarter
from pytest import approx

from hubframe.cases import solar_quarter
from hubframe.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_hourly_demands_add_up_to_the_papers_table():
    data = solar_quarter.load()
    assert list(data.space_heating.sum() / 1000) == approx(list(data.buildings["space_heating_mwh"]), rel=1e-3)
    assert list(data.hot_water.sum() / 1000) == approx(list(data.buildings["hot_water_mwh"]), rel=1e-3)


@pytest.mark.parametrize("layout", ["two-tanks", "central"])
@pytest.mark.parametrize(
    ("step_hours", "names", "whole"), [(120, [f"B{n}" for n in range(1, 12)], False), (60, ["B1", "B4"], True)]
)
def test_seasonal_layouts_match_a_hand_written_model(layout, step_hours, names, whole):
    data = solar_quarter.load(step_hours=step_hours)
    expected = reference_quarter.optimum(data, names, step_hours, layout == "central", whole)
    result = solar_quarter.district(layout, buildings=names, step_hours=step_hours, whole_units=whole).solve(gap=1e-5)
    assert result.cost == approx(expected, rel=2e-5)
    assert result.solar_fraction() >= 0.7 - 1e-6


@pytest.mark.slow
def test_the_example_gives_the_reference_optima():
    """The figures come from a separate model; PyPSA agrees on the second."""
    results = runpy.run_path(EXAMPLES / "solar_quarter.py")
    no_storage, one_tank = results["no_storage"], results["one_tank"]
    assert (no_storage.cost, one_tank.cost) == approx((49_051.7, 8_529.55), rel=1e-4)
    assert no_storage.solar_fraction() == approx(0.117, abs=0.005)
    assert one_tank.sizes["B4"][["collectors", "tank", "heater"]].tolist() == approx([64, 97.3, 15.9], abs=0.05)


def test_the_new_technology_example():
    """Day 1 gives 2.5 + 5 + 7.5 + 21 x 10 kWh, day 2 is held to 0.8 x 290; the heater makes the other 23."""
    path = EXAMPLES / "new_technology.py"
    assert runpy.run_path(path)["result"].cost == approx((225 / 0.8 + 290) * 0.04 + 23 * 0.25)


@pytest.mark.parametrize("layout", solar_quarter.LAYOUTS)
def test_the_demo_runs_each_layout(layout, capsys):
    assert main(["demo", "--layout", layout, "--step-hours", "120", "--buildings", "B1", "B4"]) == 0
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("Solar fraction", "collectors", "investment", "total"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--buildings", "B12"], "no building 'B12'"),
        (["--step-hours", "7"], "divides the year"),
        (["--layout", "no-storage", "--cap", "0", "--step-hours", "12", "--buildings", "B1"], "out of reach"),
    ],
)
def test_the_demo_reports_errors_in_one_message(arguments, words, capsys):
    assert main(["demo", *arguments]) == 1
    assert words in capsys.readouterr().err


@pytest.mark.slow
def test_the_fronts_example_on_long_steps(tmp_path, monkeypatch):
    """A dearer kg of CO2 can only raise the solar fraction, and what is spent on it."""
    monkeypatch.setattr("sys.argv", ["solar_fronts.py", str(tmp_path), "292"])
    fronts = runpy.run_path(EXAMPLES / "solar_fronts.py")["fronts"]
    assert (fronts.solar_fraction.diff("carbon_price") >= -1e-6).all()
    assert (fronts.spent.diff("carbon_price") >= -1e-3).all()
    assert (tmp_path / "solar_fronts.png").read_bytes().startswith(b"\x89PNG")
