"""The search for a design, and its bounds: against HiGHS on short axes, and where the small model misleads."""

import numpy as np
import pytest
from helpers import boiler, buy, gas, heat, hours, over, power, seeds, site
from ordinary_districts import Generator
from pytest import approx

import hubframe as hf
from hubframe.solving import parts, router
from hubframe.solving.backends import workers
from hubframe.solving.methods import benders, candidates, clustering, on_off, small_model, strategy, stretches, trials

SOLVE_FROM = strategy._solve_from


@pytest.fixture
def forced(monkeypatch):
    """Search even a short axis, on a small model of two day types, within this process.

    HiGHS never gets the whole model, so nothing can hide a failure of the search.
    """
    monkeypatch.setattr(strategy, "is_large", lambda program: True)
    monkeypatch.setattr(strategy, "FEW_STEPS", 0)
    monkeypatch.setattr(strategy, "FEW_CHOICES", 0)
    monkeypatch.setattr(strategy, "_solve_from", None)
    monkeypatch.setattr(small_model, "RESOLUTIONS", ((2, 12),))
    monkeypatch.setattr(workers.Workers, "warm_up", lambda *arguments: None)
    monkeypatch.setattr(
        workers.Workers, "run", lambda self, function, *arguments, kill_at, listen: function(*arguments, listen)
    )


@pytest.fixture
def misled(forced, monkeypatch):
    """Leave the small model one mean day and no peak day, and leave no cuts to correct it."""
    monkeypatch.setattr(small_model, "RESOLUTIONS", ((1, 4),))
    monkeypatch.setattr(clustering, "_peak_days", lambda *arguments: [])
    monkeypatch.setattr(benders, "MAX_CHOICES", -1)


def bound_of(result):
    return result.cost - result.gap * abs(result.cost)


def check_against_highs(district, **keywords):
    optimum = district.solve(solver="highs", gap=1e-4, **keywords)
    result = district.solve(prove=False, **keywords)
    assert "search" in result.method
    assert -np.inf < bound_of(result) <= optimum.cost + 1e-6 * abs(optimum.cost)
    assert result.cost <= optimum.cost + 0.01 * abs(optimum.cost)
    return result


@pytest.mark.parametrize("seed", seeds(20, quick=(16, 18)))
def test_random_districts_agree_with_highs(forced, seed):
    """On/off plant in several buildings is beyond HiGHS after a few days, so those axes are shorter."""
    has_part_load = "part load" in Generator(seed, most_buildings=3).features
    district, keywords = Generator(seed, days=2 if has_part_load else 6, most_buildings=3).district()
    check_against_highs(district, **keywords)


@pytest.mark.parametrize("seed", [1, pytest.param(7, marks=pytest.mark.slow), pytest.param(16, marks=pytest.mark.slow)])
def test_the_bound_from_priced_buildings_is_true(forced, monkeypatch, seed):
    monkeypatch.setattr(strategy, "has_few_sizes", lambda program: False)
    monkeypatch.setattr(strategy.LowerBounds, "by_relaxation", None)
    monkeypatch.setattr(strategy, "WIDE_GAP", np.inf)
    district, keywords = Generator(seed, days=6, most_buildings=3).district()
    check_against_highs(district, **keywords)


def street(houses=3, steps=48):
    """Each house needs 10 kW. Its own boiler costs 50, and heat from the plant 30 for the link and 0.1 less a kWh."""
    plant = hf.Building("plant", position=(0, 0)).add(buy(0.1, size=over(steps, 0.1, fixed_cost=40)))
    homes = [
        hf.Building(str(number), position=(number + 1, 0), demand={heat: 10}).add(
            buy(0.2, size=over(steps, 0.1, fixed_cost=50))
        )
        for number in range(houses)
    ]
    pipes = hf.Network("pipes", heat, cost_per_m=30, lifetime=steps / 8760)
    for start, end in zip([plant, *homes], homes, strict=False):
        pipes.connect(start, end, two_way=False, optional=True)
    return hf.District(hours(steps)).add(plant, *homes, pipes)


def test_priced_buildings_prove_the_fixed_costs_of_links(forced, monkeypatch):
    """Without any fixed cost the bound would be 147. Each house must pay for a link or a boiler on top of that."""
    monkeypatch.setattr(strategy, "has_few_sizes", lambda program: False)
    result = street().solve(prove=False, cores=4)
    assert result.cost == approx(40 + 3 + 144 + 3 * 30)
    assert 0.95 * (147 + 3 * 30) < bound_of(result) <= 147 + 3 * 30
    assert result.warnings == []


def test_a_branch_that_does_not_pay_is_cut_off(forced, monkeypatch):
    """The two far houses save 98 each through their links. The last link pays at 60, but not with the 150 before it."""
    monkeypatch.setattr(strategy, "has_few_sizes", lambda program: False)
    district = street()
    district["1"].position = (6, 0)
    district["2"].position = (8, 0)
    result = district.solve(prove=False)
    assert list(result.links["built"]) == [True, False, False]
    assert result.cost == approx((40 + 1 + 48 + 30) + 2 * (50 + 1 + 96))


def test_cuts_prove_the_optimum(forced):
    demand = np.tile([2.0, 10, 4, 4], 24)
    options = [buy(0.3, name="cheap to buy", size=over(96, 1, fixed_cost=5)), buy(0.1, size=over(96, 4, fixed_cost=20))]
    result = site(96, *options, demand=demand).solve(gap=1e-5)
    assert (result.method, result.cost) == ("search", approx(20 + 40 + 48))
    assert result.gap <= 1e-5
    assert result.marginal_price("site", heat).iloc[0] == approx(0.1)


def test_a_missed_peak_is_repaired(misled):
    """On the mean day the small unit is enough."""
    demand = np.full(240, 5.0)
    demand[100] = 20
    options = [
        buy(0.1, name="small", size=over(240, 1, fixed_cost=10, max=8)),
        buy(1, size=over(240, 1, fixed_cost=50)),
    ]
    result = site(240, *options, demand=demand).solve(prove=False)
    assert result.cost == approx(10 + 8 + 0.1 * (239 * 5 + 8) + 50 + 12 + 12)


def test_a_seasonal_store_is_repaired(misled):
    """Five days of sun and five without look like sun every day, which needs no store."""
    sun = hf.Source("sun", heat, profile=np.repeat([1.0, 0], 120), size=over(240, 1, fixed_cost=5))
    store = hf.Storage("store", heat, size=over(240, 0.01, fixed_cost=20))
    result = site(240, sun, store, demand=1).solve(prove=False)
    assert result.cost == approx(5 + 2 + 20 + 1.2)


def test_a_tight_cap_is_repaired(misled):
    """On the mean day the wind meets the demand. In truth it blows on half of the days, and gas breaks the cap."""
    wind = hf.Source("wind", heat, profile=np.tile(np.repeat([1.0, 0], 24), 5), size=2)
    options = [buy(0.1, name="gas", emissions=1), buy(0.2, name="wood", size=over(240, 1, fixed_cost=30))]
    result = site(240, wind, *options, demand=1).solve(prove=False, max_emissions=60)
    assert (result.cost, result.emissions) == approx((30 + 0.5 + 6 + 12, 60))


def test_a_minimum_load_that_the_relaxation_misses_is_repaired(forced):
    """Without on/off the cheap unit alone would do. It cannot turn down to the night's 1 kW."""
    unit = buy(0.1, name="unit", min_load=0.5, size=over(96, 1, fixed_cost=5))
    backup = buy(0.5, size=over(96, 1, fixed_cost=10))
    result = site(96, unit, backup, demand=np.tile(np.repeat([1.0, 10], 12), 4)).solve(prove=False)
    assert result.cost == approx(5 + 10 + 48 + 10 + 1 + 24)


def test_what_is_infeasible_is_still_explained(forced):
    with pytest.raises(hf.InfeasibleError, match="2 kW short"):
        site(48, buy(1, size=over(48, 1, fixed_cost=5, max=8)), demand=10).solve(prove=False)


@pytest.mark.slow
def test_windows_keep_minimum_times_across_their_seams(forced, monkeypatch):
    monkeypatch.setattr(on_off, "STRETCH_STEPS", 48)
    price = np.random.default_rng(0).uniform(0.05, 0.3, 144)
    unit = boiler(size=10, min_load=0.6, min_up_time=5, min_down_time=3, start_cost=0.5)
    tank = hf.Storage("tank", heat, size=20, loss=0.01)
    check_against_highs(site(144, buy(0.1, gas, "gas"), unit, buy(price), tank, demand=4))


@pytest.mark.slow
def test_windows_keep_a_cap(forced):
    unit = buy(0.1, name="unit", emissions=1, size=10, min_load=0.8, start_cost=0.2)
    result = site(96, unit, buy(0.3), hf.Storage("tank", heat, size=15), demand=3).solve(prove=False, max_emissions=160)
    # The energy costs 16 + 38.4. Two hours of full load fit into the tank, so eight starts are enough.
    assert result.emissions == approx(160)
    assert 54.4 < bound_of(result) <= result.cost <= 1.01 * (54.4 + 8 * 0.2)


def test_least_emissions(forced):
    options = [
        buy(0.1, name="gas", emissions=1),
        buy(0.3, name="wood", emissions=0.1, size=over(48, 1, fixed_cost=30)),
        buy(0.2, name="pellets", emissions=0.1, size=over(48, 1, fixed_cost=20)),
    ]
    result = site(48, *options, demand=5).solve(objective="emissions", prove=False)
    assert (result.emissions, result.cost) == approx((24, 20 + 5 + 48))


def test_a_users_own_choice_and_constraint(forced):
    problem = street().build()
    model = problem.model
    permit = model.add_variables(binary=True, name="permit")
    model.add_indicator_constraints(
        permit, 0, model["Import.flow"].sel(component="plant/supply").sum() <= 0, name="own"
    )
    model.add_objective(model.objective.expression + 7 * permit, overwrite=True)
    assert problem.solve(prove=False).cost == approx(277 + 7)


def test_typical_periods_are_searched_as_they_are(forced):
    timeline = hf.Timeline.periods([12, 12], weights=[100, 265], order=[0] * 100 + [1] * 265)
    sun = hf.Source("sun", heat, profile=[1, 1, 0, 0], size=hf.Invest(10, 1, fixed_cost=50))
    store = hf.Storage("store", heat, size=hf.Invest(0.01, 1, fixed_cost=100))
    check_against_highs(site(timeline, sun, store, buy(0.2, size=5, min_load=0.1), demand=1))


def test_a_study_takes_prove_and_keeps_its_points(forced, monkeypatch, tmp_path):
    monkeypatch.setattr(strategy, "has_few_sizes", lambda program: False)
    first = hf.sweep(street, {"houses": [2, 3]}, prove=False, folder=tmp_path)
    assert list(first.cost.values) == approx([40 + 2 + 96 + 60, 277])
    assert (first.gap > 0.01).all()
    monkeypatch.setattr(candidates.CandidateSearch, "candidates", None)
    assert hf.sweep(street, {"houses": [2, 3]}, prove=False, folder=tmp_path).identical(first)


def test_a_huge_design_is_operated_in_stretches(forced, monkeypatch):
    for module, name, value in (
        (router, "LARGE", 0),
        (parts, "HUGE_COLUMNS", 0),
        (trials, "MAX_COLUMNS", 500),
        (stretches, "STRETCH_COLUMNS", 100),
        (stretches, "MIN_STEPS", 72),
        (stretches, "FINENESS", 1),
    ):
        monkeypatch.setattr(module, name, value)
    random = np.random.default_rng(1)
    district = site(
        288,
        buy(np.tile(np.repeat([0.1, 0.3], 12), 12), power, "grid", emissions=0.1),
        hf.HeatPump("pump", cop=3, size=over(288, 2, fixed_cost=10)),
        hf.Storage("tank", heat, loss=0.01, size=over(288, 0.1, fixed_cost=1)),
        demand=random.uniform(4, 6, 288),
    )
    optimum = district.solve(solver="highs")
    result = district.solve(prove=False)
    assert bound_of(result) <= optimum.cost * (1 + 1e-6) <= result.cost * (1 + 2e-3) <= optimum.cost * 1.02
    with pytest.raises(hf.SolveError, match="no marginal prices"):
        result.marginal_price("site", heat)


@pytest.mark.parametrize("extra", ["a tank that does not pay", "a monthly peak"])
def test_windows_take_parts_that_hold_only_some_steps(forced, monkeypatch, extra):
    """The unit gives the day's 8 kW at 0.1. It cannot turn down to the night's 2 kW, which cost 0.3."""
    monkeypatch.setattr(on_off, "STRETCH_STEPS", 12)
    tank = [hf.Storage("tank", heat, size=over(96, 1, fixed_cost=1000))] if "tank" in extra else []
    unit = buy(0.1, name="unit", size=10, min_load=0.5, peak_price=1e-9 if "peak" in extra else 0.0)
    district = site(hours(96, start="2025-01-30"), unit, buy(0.3), *tank, demand=np.tile(np.repeat([2.0, 8], 12), 4))
    assert district.solve(prove=False).cost == approx(48 * (0.8 + 0.6))


def test_prices_hold_with_the_sizes_free(forced):
    """The peak of 10 kW sets the unit's size, so one more kW in every step costs 1 for each of the two sizes."""
    unit = buy(0.1, name="unit", min_load=0.5, size=over(96, 1, fixed_cost=5))
    backup = buy(0.5, size=over(96, 1, fixed_cost=10))
    result = site(96, unit, backup, demand=np.tile(np.repeat([1.0, 10], 12), 4)).solve(prove=False)
    assert result.marginal_price("site", heat).sum() == approx(48 * 0.1 + 48 * 0.5 + 2)


def test_arbitrage_that_the_small_model_hides_is_unbounded(misled, monkeypatch):
    monkeypatch.setattr(strategy, "_solve_from", SOLVE_FROM)
    price = np.tile([0.1, 0.3], 48)
    battery = hf.Storage("battery", heat, size=over(96, 0.5, fixed_cost=5))
    with pytest.raises(hf.UnboundedError):
        site(96, buy(price), hf.Export("sale", heat, price=price - 0.01), battery, demand=1).solve(prove=False)


def test_plant_moves_to_where_the_demand_is(forced, monkeypatch):
    """One unit serves both houses. Beside the larger demand, the lossy link carries the smaller one."""
    monkeypatch.setattr(strategy, "has_few_sizes", lambda program: False)
    homes = [
        hf.Building(name, position=(x, 0), demand={heat: demand}).add(buy(0.1, size=over(48, 0.1, fixed_cost=50)))
        for name, x, demand in (("small", 0, 4), ("large", 1000, 12))
    ]
    pipes = hf.Network("pipes", heat, loss_per_km=0.2, cost_per_m=0.005, lifetime=48 / 8760)
    result = hf.District(hours(48)).add(*homes, pipes.connect(*homes, optional=True)).solve(prove=False)
    assert result.cost == approx(50 + 5 + 17 * (0.1 + 4.8))
