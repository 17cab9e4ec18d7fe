"""Part-load curves and economies of scale."""

import itertools

import numpy as np
import pytest
from helpers import boiler, buy, gas, heat, over, power, site, solve
from pytest import approx

import hubframe as hf

OFFSET = hf.PartLoad.from_flows(input=[20, 100], output=[12, 52])  # output = 0.5 input + 2


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize("chosen", [False, True])
def test_the_offset_of_a_curve_is_no_free_output(scale, chosen):
    """0 if a unit that is barely on gave its 2 kW for nothing."""
    size = over(2, min=52 * scale, max=52 * scale) if chosen else 52 * scale
    unit = boiler(efficiency=0.52, size=size, part_load=OFFSET)
    result = solve(2, buy(1, gas), unit, buy(10, name="backup"), demand=[2 * scale, 32 * scale])
    assert result.cost == approx((20 + 60) * scale)


def test_the_parabola():
    """At 40 % of the input the efficiency is 2 x 0.4 - 0.16 = 0.64 of the nominal one."""
    unit = boiler(efficiency=0.85, size=100, part_load=hf.PartLoad.parabola())
    assert solve(1, buy(1, gas), unit, demand=100 * 0.4 * 0.64).cost == approx(40 / 0.85)


def test_a_parabola_that_peaks_below_full_load():
    """Full load is at x = 1.25, where the efficiency is 0.9375 of the best, which is at the fifth point."""
    unit = boiler(size=117.1875, part_load=hf.PartLoad.parabola(0.8))
    result = solve(2, buy(1, gas), unit, demand=[117.1875, 100])
    assert list(result.flow("site", "supply", gas)) == approx([125, 100])


def test_a_curve_is_followed_even_where_wasting_fuel_would_pay():
    curve = hf.PartLoad.from_efficiency({0.2: 0.5, 0.6: 1.2, 1: 1})
    assert solve(1, buy(-1, gas), boiler(size=10, part_load=curve), demand=6).cost == approx(-5)


def test_one_unit_of_free_size_is_sized_for_its_best_point():
    """At 10 kW it would burn 10; at 20 kW, half load burns 10 / 1.25 = 8, for 1 more of purchase."""
    curve = hf.PartLoad.from_efficiency({0.25: 0.8, 0.5: 1.25, 1: 1})
    result = solve(1, buy(1, gas), boiler(size=over(1, 0.1), part_load=curve), demand=10)
    assert (result.sizes["site", "boiler"], result.cost) == approx((20, 10))


@pytest.mark.parametrize("seed", range(4))
def test_staged_units_match_brute_force(seed):
    """On a grid of 1 kW, which holds all corners of the curve and all demands."""
    random = np.random.default_rng(seed)
    loads, demand = np.array([2, 5, 8, 10]), random.integers(2, 26, 4)
    fuel = np.cumsum(random.uniform(1, 5, 4))
    one = {0: 0.0} | {load: np.interp(load, loads, fuel) for load in range(2, 11)}

    def cost(count):
        shares = list(itertools.combinations_with_replacement(one, count))
        hourly = [
            min((sum(map(one.get, each)) for each in shares if sum(each) == need), default=np.inf) for need in demand
        ]
        return sum(hourly) + 0.05 * 10 * count

    curve = hf.PartLoad.from_flows(input=fuel, output=loads)
    units = boiler(efficiency=10 / fuel[-1], size=over(4, 0.05, max=50), unit_size=10, part_load=curve)
    assert solve(4, buy(1, gas), units, demand=demand).cost == approx(min(map(cost, range(1, 6))))


def test_scheduled_units_share_the_load_equally():
    """Two units at 6 burn 2 x 8; left to itself the solver runs them at 2 and 10, for 3 + 10."""
    curve = hf.PartLoad.from_flows(input=[3, 8, 10], output=[2, 6, 10])

    def fuel(**schedule):
        return solve(1, buy(1, gas), boiler(size=20, unit_size=10, part_load=curve, **schedule), demand=12).cost

    assert (fuel(units_on=2), fuel()) == approx((16, 13))


def test_curves_of_different_lengths_share_a_fleet():
    short, long = hf.PartLoad.from_efficiency({0.5: 0.5, 1: 1.0 / 1.5}), hf.PartLoad.parabola()
    homes = [
        hf.Building(name, demand={heat: load}).add(buy(1, gas), boiler(size=100, part_load=curve))
        for name, curve, load in (("short", short, 50), ("long", long, 25.6), ("none", None, 7))
    ]
    result = site(1).add(*homes).solve(gap=0)
    assert list(result.costs["energy"].xs("supply", level=1)) == approx([100, 40, 7])


def test_a_curve_on_a_converter_that_is_rated_on_its_input():
    unit = boiler(efficiency=0.52, size=100, rated=gas, part_load=OFFSET)
    assert list(solve(2, buy(1, gas), unit, demand=[12, 52]).flow("site", "supply", gas)) == approx([20, 100])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: hf.PartLoad(output=[1], input=[1]), "two or more points"),
        (lambda: hf.PartLoad(output=[0.5, 1], input=[1]), "two or more points"),
        (lambda: hf.PartLoad(output=[1, 0.5], input=[1, 0.6]), "must both rise"),
        (lambda: hf.PartLoad.from_efficiency({30: 0.9, 100: 1}), "shares of full load"),
        (lambda: hf.PartLoad.from_efficiency({0: 0, 1: 1}), "Leave that point out"),
        (lambda: hf.PartLoad(output=[0.2, 1], input=[0, 1]), "output for no input"),
        (lambda: hf.PartLoad.from_efficiency({0.2: 80, 1: 100}), "90 % is 0.9"),
        (lambda: hf.PartLoad.from_efficiency([0.2, 1]), "takes .load: share"),
        (lambda: hf.PartLoad.parabola(0.5), "from 0.75 to 1"),
    ],
)
def test_bad_curves(make, words):
    with pytest.raises(hf.InputError, match=words):
        site(1, boiler(size=1, part_load=make())).build()


@pytest.mark.parametrize(
    ("demand", "size", "cost"), [(1, 0, 12), (5, 10, 50), (20, 20, 80), (60, 60, 120), (110, 100, 140 + 120)]
)
def test_economies_of_scale(demand, size, cost):
    """A straight line from 0 to the last point, as a relaxation would take, gives 28 for 20 kW."""
    unit = buy(0, name="unit", size=over(1, {10: 50, 30: 110, 100: 140} | {60: 120}))
    result = solve(1, unit, buy(12), demand=demand)
    assert (result.sizes["site", "unit"], result.cost) == approx((size, cost))


def test_a_cost_curve_combines_with_units_a_fixed_cost_and_maintenance():
    size = over(8760, {0: 0, 10: 100, 50: 180}, fixed_cost=20, step=15, maintenance=0.1)
    other = hf.Building("other", demand={power: 4}).add(buy(0, power, size=over(8760, {2: 10, 6: 14})))
    result = site(hf.Timeline.periods([8760], weights=[1]), buy(0, size=size), demand=20).add(other).solve(gap=0)
    assert result.cost == approx((140 + 20) * 1.1 + 12)


@pytest.mark.parametrize(("cost", "words"), [({10: 5}, "two or more"), ({10: 90, 20: 60}, "whole purchase cost")])
def test_bad_cost_curves(cost, words):
    with pytest.raises(hf.InputError, match=words):
        solve(1, buy(0, size=hf.Invest(cost, 1)))
