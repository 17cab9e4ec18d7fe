"""Shorter time axes, and replay."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import buy, heat, hours, over, site
from pytest import approx
from random_districts import random_district

import hubframe as hf


class Metered(hf.Import):
    allowance: hf.Varying
    fees: dict[str, hf.Varying]

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        fleet.add_constraint("allowance", fleet.flow <= fleet.allowance)
        fleet.add_cost("fees", fleet.flow, fleet.fees.sum("key"))


def test_resampling_keeps_energy_and_a_short_last_step():
    time = hours(5, tz="Europe/Zurich", name="when")
    result = hf.resampled(site(time, buy(2), demand=pd.Series([1, 3, 2, 6, 9], time)), 2).solve()
    assert (result.cost, list(result.flow("site", "supply", heat))) == (approx(42), approx([2, 4, 9]))
    full = result.expanded()
    pd.testing.assert_series_equal(
        full.flow("site", "supply", heat), pd.Series([2.0, 2, 4, 4, 9], time, name="heat"), check_freq=False
    )
    assert (full.cost, full.hours) == approx((42, 5))


def test_a_seasonal_store_stays_linked_with_its_losses():
    """Two kinds of day describe this year whole, so the reduction must lose nothing."""
    sun, need = np.repeat([1, 1, 0, 0, 1, 0], 2), np.repeat([0, 0, 3, 3, 0, 3], 2) * np.tile([1, 2], 6)
    store = hf.Storage("store", heat, size=over(144, 0.1), loss=0.002)
    district = site(
        hours(12, "12h"), hf.Source("sun", heat, profile=sun, size=over(144, 1)), buy(1), store, demand=need
    )
    reduced = hf.typical_periods(district, 2, peaks=None)
    exact, result = district.solve(), reduced.solve()
    assert (len(reduced.timeline), result.cost) == (4, approx(exact.cost))
    pd.testing.assert_series_equal(
        result.expanded().level("site", "store"), exact.level("site", "store"), check_freq=False, atol=1e-6
    )


def test_typical_days_s_s_w_w():
    sun = hf.Source("sun", heat, profile=[1, 1, 0, 0], size=10 / 24)
    district = site(
        hours(4, "D"), sun, buy(1), hf.Storage("store", heat, size=over(96, 0.1)), demand=np.array([0, 0, 10, 10]) / 24
    )
    result = hf.typical_periods(district, 2).solve()
    assert (result.sizes["site", "store"], result.cost) == approx((20, 2))


@pytest.mark.parametrize("peaks", ["systems", "district"])
def test_the_coincident_peak_is_kept(peaks):
    """10 if peak days were picked for each series."""
    loads = {"A": [10, 0, 7, 1, 1, 2], "B": [0, 10, 7, 1, 2, 1]}
    homes = [hf.Building(name, demand={heat: load}) for name, load in loads.items()]
    district = site(hours(6, "D"), buy(0, size=over(144, 1)))
    district.add(*homes, hf.Network("pipes", heat).connect_star(district["site"], homes))
    assert hf.typical_periods(district, 1, peaks=peaks).solve().sizes["site", "supply"] == approx(14)


def test_each_building_on_its_own_keeps_its_peak():
    loads = {"A": [10.5, 0, 7, 1, 1, 2], "B": [0, 10.5, 7, 1, 2, 1]}
    homes = [hf.Building(name, demand={heat: load}).add(buy(1, size=over(144, 1))) for name, load in loads.items()]
    result = hf.typical_periods(hf.District(hours(6, "D")).add(*homes), 1).solve()
    assert list(result.sizes) == approx([10.5, 10.5])
    assert result.costs["energy"].sum() == approx(24 * 43, rel=1e-4)


@pytest.mark.parametrize(
    "reduce", [lambda district: hf.typical_periods(district, 2), lambda district: hf.resampled(district, 48)]
)
def test_the_series_of_a_subclass_are_reduced_unasked(reduce):
    unit = Metered(
        "unit", heat, allowance=[1.5, 1.5, 4, 4], fees={"grid": pd.Series([0.1, 0.1, 0.2, 0.2], hours(4, "D"))}
    )
    assert reduce(site(hours(4, "D"), unit, buy(1), demand=5)).solve().cost == approx(48 * (0.15 + 3.5 + 0.8 + 1))


def test_peak_charges_follow_the_real_months():
    """January has both kinds of day, and February only the low one."""
    district = site(hours(59, "D"), buy(0, peak_price=1), demand=[9.5] * 5 + [2] * 54)
    assert hf.typical_periods(district, 2).solve().cost == approx(11.5)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: hf.resampled(site(hours(4, "2h"), buy(1)), 3), "Give a multiple"),
        (lambda: hf.typical_periods(site(30, buy(1)), 1), "whole periods of 24 h"),
        (lambda: hf.typical_periods(site(48, buy(1)), 3), "from 1 to 2"),
        (lambda: hf.typical_periods(hf.resampled(site(48, buy(1)), 2), 1), "has not been reduced"),
        (lambda: site(1, buy(1)).solve().expanded(), "can be expanded"),
        (
            lambda: hf.replay(site(1, buy(1, name="new", size=over(1, 1))), site(1, buy(1)).solve()),
            "'new' is not in the design",
        ),
    ],
)
def test_bad_reductions(act, words):
    with pytest.raises(hf.InputError, match=words):
        act()


def plant(demand, **keywords):
    units = buy(1, size=over(2, 2, fixed_cost=5), emissions=1), buy(1, name="unwanted", size=over(2, 9, fixed_cost=50))
    return site(2, *units, demand=demand, **keywords)


def test_a_replay_keeps_the_design_and_its_cost():
    outcome = hf.replay(plant([3, 4]), plant([10, 10]).solve())
    assert (outcome.cost, outcome.unmet_energy, outcome.result.sizes["site", "supply"]) == approx((25 + 7, 0, 10))
    assert outcome.unmet.empty


@pytest.mark.parametrize("objective", ["cost", "emissions"])
def test_a_replay_reports_unmet_demand_at_no_charge(objective):
    with pytest.warns(hf.HubframeWarning, match="3 kWh of demand unmet"):
        outcome = hf.replay(plant([13, 4]), plant([10, 10]).solve(), objective=objective)
    assert (outcome.cost, outcome.within_caps) == (approx(25 + 14), True)
    assert list(outcome.unmet["site", "heat"]) == approx([3, 0])


def test_a_replay_does_not_meet_a_cap_by_leaving_people_cold():
    with pytest.warns(hf.HubframeWarning, match="above the caps"):
        outcome = hf.replay(plant([10, 10], max_emissions=12), plant([10, 2]).solve())
    assert (outcome.unmet_energy, outcome.emissions, outcome.within_caps) == (0, approx(20), False)


@pytest.mark.parametrize("optional", [False, True])
def test_a_size_that_was_free_is_no_limit(optional):
    def district(load):
        plant = hf.Building("plant").add(buy(1, size=over(2, 0, fixed_cost=3, max=20)))
        school = hf.Building("school", demand={heat: load})
        pipes = hf.Network("pipes", heat, cost_per_m=1, lifetime=2 / 8760)
        return hf.District(hours(2)).add(plant, school, pipes.connect(plant, school, length=10, optional=optional))

    design = district([10, 5]).solve()
    outcome = hf.replay(district([15, 5]), design)
    assert (outcome.cost, outcome.unmet_energy) == approx((3 + 10 + 20, 0))
    assert hf.rolling(district([5, 15]), design=design, window_hours=1, look_ahead_hours=0).cost == approx(33)
    with pytest.warns(hf.HubframeWarning, match="2 kWh of demand unmet"):
        hf.replay(district([22, 5]), design)


def test_a_free_option_that_was_not_built_stays_unbuilt():
    def district(load):
        return site(1, buy(1, size=10), buy(1, name="reserve", size=over(1, 0, fixed_cost=3)), demand=load)

    with pytest.warns(hf.HubframeWarning):
        assert hf.replay(district(15), district(10).solve()).unmet_energy == approx(5)


@pytest.mark.parametrize("price", [1e-3, 1e7])
def test_demand_is_met_at_any_price_before_it_goes_unmet(price):
    def district(load):
        return site(2, buy(0.1, size=10), buy(price, name="reserve", size=5), demand=load)

    with pytest.warns(hf.HubframeWarning):
        outcome = hf.replay(district([18, 15]), district(1).solve())
    assert (outcome.unmet_energy, outcome.cost) == approx((3, 2 + 10 * price), rel=1e-5)
    assert str(outcome).startswith("3 kWh of demand unmet")
    assert "3 kWh of demand unmet" in outcome.result.warnings[0]


def test_a_large_shortfall_does_not_hide_the_cost_of_operation():
    """Against all 256 schedules of the unit, which runs from 18 to 30 kW at 1, with 20 for each start."""
    loads = np.array([38, 15, 9, 19, 21, 17, 23, 6000])

    def district(load):
        return site(8, buy(1, name="unit", size=30, min_load=0.6, start_cost=20), buy(2, size=50), demand=load)

    def cost(on):
        from_unit = on * np.minimum(loads, 30)
        if (from_unit < 18 * on).any() or not on[-1]:
            return np.inf
        starts = np.diff(on, prepend=0).clip(min=0).sum()
        return from_unit.sum() + 2 * np.minimum(loads - from_unit, 50).sum() + 20 * starts

    with pytest.warns(hf.HubframeWarning):
        outcome = hf.replay(district(loads), district(10).solve())
    assert outcome.cost == approx(min(cost(np.array(on)) for on in itertools.product([0, 1], repeat=8)), rel=1e-3)


@pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")
def test_a_design_with_no_capacity_to_spare_can_be_replayed():
    """This one meets its demand only within the tolerance of a MILP, which is wider than that of a linear program."""
    district = random_district(7, scale=10, steps=6)
    design = district.solve(objective="emissions", gap=0)
    assert hf.replay(district, design, objective="emissions", gap=0).cost == approx(design.cost, rel=1e-5)
