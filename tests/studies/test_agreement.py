"""The studies, held to each other on seeded random districts."""

import numpy as np
import pytest
import xarray as xr
from helpers import hours, seeds
from pytest import approx
from random_districts import random_district

import hubframe as hf

pytestmark = [
    pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning"),
    pytest.mark.parametrize("seed", seeds(4, quick=(0,))),
]
STEPS = 6
EXACT = {"gap": 0, "cores": 1}


def small_district(seed, *, on_off=True):
    """A random district. In every second one, the first boiler has a minimum load and a start cost."""
    district = random_district(seed, scale=10.0 ** (seed % 3), steps=STEPS)
    if on_off and seed % 2 == 0:
        boiler = district.items[0]["boiler"]
        boiler.min_load = 0.4
        boiler.start_cost = 0.1 * 10.0 ** (seed % 3)
    return district


def buildings(district):
    return [item for item in district.items if isinstance(item, hf.Building)]


def test_rolling_with_full_look_ahead_equals_solve(seed):
    district = small_district(seed)
    for building in buildings(district):
        building["tank"].cyclic = False
    design = district.solve(**EXACT)
    operation = hf.rolling(district, window_hours=2, look_ahead_hours=STEPS, design=design, **EXACT)
    assert operation.cost == approx(design.cost, rel=1e-5)


@pytest.mark.parametrize("objective", ["cost", "emissions"])
def test_a_replay_costs_no_more_than_its_design(seed, objective):
    district = small_district(seed)
    design = district.solve(objective=objective, **EXACT)
    replayed = hf.replay(district, design, objective=objective, **EXACT)
    assert replayed.unmet_energy == 0
    assert replayed.cost <= design.cost * (1 + 1e-5)


def test_one_typical_period_for_each_day_changes_nothing(seed):
    district = small_district(seed, on_off=False)
    district.time = hours(STEPS, "12h")
    reduced = hf.typical_periods(district, STEPS // 2)
    assert reduced.solve(**EXACT).cost == approx(district.solve(**EXACT).cost, rel=1e-5)


def test_front_points_equal_capped_solves(seed):
    district = small_district(seed)
    front = hf.front(district, points=3, **EXACT)
    cheapest, middle, cleanest = front["cost"].values
    assert cheapest == approx(district.solve(**EXACT).cost, rel=1e-5)
    assert middle == approx(district.solve(max_emissions=float(front["cap"][1]), **EXACT).cost, rel=1e-4)
    assert cleanest == approx(district.solve(objective="emissions", **EXACT).cost, rel=1e-4)
    assert np.all(np.diff(front["emissions"]) <= 1e-6 * float(front["emissions"][0]))


def test_the_order_of_adding_changes_nothing(seed):
    district = small_district(seed)
    reordered = hf.District(district.time).add(*small_district(seed).items[::-1])
    for building in buildings(reordered):
        components = building.components
        building.remove(*components).add(*components[::-1])
    assert reordered.solve(**EXACT).cost == approx(district.solve(**EXACT).cost, rel=1e-5)


def test_saving_and_reopening_changes_nothing(seed, tmp_path):
    district = small_district(seed)
    design = district.solve(**EXACT)
    design.save(tmp_path / "design.nc")
    reopened = hf.read_result(tmp_path / "design.nc")
    xr.testing.assert_equal(reopened.dataset, design.dataset)
    assert str(reopened) == str(design)
    assert hf.replay(district, reopened, **EXACT).cost == approx(design.cost, rel=1e-5)
