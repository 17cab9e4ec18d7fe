"""What typical periods keep: peaks, means, limits and the order of related series."""

import numpy as np
import pytest
from helpers import buy, heat, hours, over, power, site
from pytest import approx

import hubframe as hf


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_peak_day_that_is_typical_of_its_cluster_keeps_its_peak(count):
    load = np.outer([90, 80, 20, 21, 22, 24], [1, 0.25]).ravel()
    district = site(hours(12, "12h"), buy(1, size=over(144, 1)), demand=load)
    design = hf.typical_periods(district, count).solve()
    assert (design.sizes["site", "supply"], design.cost) == approx((90, 90 + 12 * 1.25 * 257))
    assert hf.replay(district, design).unmet_energy == 0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [1, 3])
def test_related_prices_keep_their_order_and_their_means(seed, count):
    random = np.random.default_rng(seed)
    selling = random.normal(0.04, 0.05, 48) + np.repeat(random.normal(0, 0.05, 12), 4)
    buying = selling.clip(min=0) + 0.001
    district = site(hours(48, "6h"), buy(buying), hf.Export("sold", heat, price=selling), demand=1)
    reduced = hf.typical_periods(district, count)
    prices = np.array([reduced["site"][name].price for name in ("supply", "sold")])
    assert (prices[0] >= prices[1]).all()
    assert prices @ reduced.timeline.weight.values == approx([6 * buying.sum(), 6 * selling.sum()])


def test_a_price_stays_below_one_of_whole_numbers():
    buying = np.array([1, 3, 1, 3, 3, 3])
    district = site(hours(6, "12h"), buy(buying), hf.Export("sold", heat, price=buying - 0.1), demand=1)
    building = hf.typical_periods(district, 1)["site"]
    assert (building["supply"].price >= building["sold"].price).all()


def test_a_deadline_is_not_rescaled():
    car = hf.Storage("car", heat, size=10, min_level=[0.8, 0.1, 0.8, 0.1, 0.1, 0.1])
    reduced = hf.typical_periods(site(hours(6, "12h"), buy(1), car), 1)
    assert reduced["site"]["car"].min_level.tolist() == [0.8, 0.1]


def test_sun_that_the_typical_day_lacks_keeps_its_energy_and_its_hours():
    sun = hf.Source("sun", heat, size=1, profile=[0, 0, 0, 0, 0, 0.9])
    reduced = hf.typical_periods(site(hours(6, "12h"), sun, buy(1), demand=1), 1)
    assert reduced["site"]["sun"].profile == approx([0, 0.3])


@pytest.mark.parametrize("days", [[0], [0, 1, 2, 3], [0, 1, 0, 1]])
@pytest.mark.parametrize("store", [{}, {"initial": 0.5}, {"cyclic": False}])
def test_one_period_for_each_day_changes_nothing(days, store):
    random = np.random.default_rng(1)

    def series(low, high):
        return random.uniform(low, high, (4, 4))[days].ravel()

    district = site(
        hours(4 * len(days), "6h", start="2025-01-30"),
        buy(series(0.2, 0.5), power, peak_price=series(1, 3)),
        hf.Source("sun", power, profile=series(0, 1), size=over(96, 8)),
        hf.HeatPump("pump", cop=series(2, 4), size=over(96, 1)),
        hf.Storage("tank", heat, size=over(96, 0.02), loss=series(0, 0.01), min_level=series(0, 0.3), **store),
        demand=series(5, 20),
    )
    assert hf.typical_periods(district, len(days)).solve().cost == approx(district.solve().cost)
