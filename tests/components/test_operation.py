"""Operating limits, alone and in pairs."""

import itertools

import numpy as np
import pytest
import reference_units
from helpers import boiler, buy, gas, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf

OPTIONS = {
    "min_load": {"min_load": 0.5},
    "availability": {"availability": [1, 1, 0.6, 0, 1]},
    "start_cost": {"start_cost": 15, "min_load": 0.3},
    "up": {"min_up_time": 3.5, "min_load": 0.3},
    "down": {"min_down_time": 4, "min_load": 0.3},
    "ramp_up": {"ramp_up": 0.15},
    "ramp_down": {"ramp_down": 0.12},
    "running_cost": {"running_cost": 0.7},
    "cost_per_hour": {"cost_per_hour": 3},
    "initially on": {"initial_load": 0.6, "initial_hours": 1, "min_up_time": 2.5, "min_load": 0.3},
    "curve": {"curve": ([0.2, 0.5, 1], [0.35, 0.45, 1])},
}


@pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")
@pytest.mark.parametrize("sized", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["fixed", "sized"])
@pytest.mark.parametrize("first", OPTIONS)
def test_limits_in_pairs_match_brute_force(first, sized):
    """Each pair is a building of one district, so members with and without a limit also share a fleet."""
    demand, prices, dt = [9, 1, 10, 4, 8], [1, 7, 1, 2, 1], 2
    pairs = {second: OPTIONS[second] | OPTIONS[first] for second in itertools.dropwhile(first.__ne__, OPTIONS)}
    district, expected = hf.District(hours(5, "2h")), {}
    for name, options in pairs.items():
        keywords = {key: value for key, value in options.items() if key != "curve"}
        if "curve" in options:
            keywords["part_load"] = hf.PartLoad(output=options["curve"][0], input=options["curve"][1])
        unit = boiler(size=over(10, 2) if sized else 10, **keywords)
        others = buy(prices, gas), buy(reference_units.BACKUP, name="backup"), hf.Export("dump", heat)
        district.add(hf.Building(name, demand={heat: demand}).add(unit, *others))
        expected[name] = reference_units.cheapest(
            demand, prices, dt, options, (0, None) if sized else (10, 10), 2 * sized
        )
    assert district.solve(gap=0).costs.sum(axis=1).groupby("building").sum().to_dict() == approx(expected, rel=1e-5)


def test_a_ramp_counts_hours():
    """24,600 if the ramp were per step."""
    unit = buy(10, name="unit", size=100, availability=[0, 1, 1], ramp_up=0.1)
    assert solve(hours(3, "2h"), unit, buy(100), demand=50).cost == approx(19_200)


@pytest.mark.parametrize("per_hour", [1, 4])
def test_an_up_time_counts_hours(per_hour):
    """-100 if it could stop at once."""
    prices = np.repeat([-10, 1, 1, 1, 1, 1], per_hour)
    unit = hf.Source("unit", heat, profile=1, size=10, min_load=0.5, min_up_time=4, running_cost=prices)
    assert solve(hours(6 * per_hour, f"{60 // per_hour}min"), unit, hf.Export("outlet", heat)).cost == approx(-85)


def test_minimum_times_on_uneven_steps():
    """Steps of 1, 1, 3 and 3 h: a start in the first holds it on into the third, and no longer."""
    time = hours(9)[[0, 1, 2, 5]]
    unit = hf.Source("unit", heat, profile=1, size=1, min_load=1, min_up_time=2.5, running_cost=[-100, 1, 1, 1])
    assert solve(time, unit, hf.Export("outlet", heat)).cost == approx(-100 + 1 + 3)


def test_starts_do_not_wrap_around_and_count_with_their_period():
    time = hf.Timeline.periods([1, 1], weights=[10, 100])
    assert solve(time, buy(0, size=1, min_load=1, start_cost=1), demand=[1, 1, 1, 1]).cost == approx(110)
    assert solve(time, buy(0, size=1, min_load=1, start_cost=1, initial_load=1), demand=[0, 1, 1, 1]).cost == approx(10)


def test_a_unit_that_has_just_stopped_waits():
    unit = buy(0, name="unit", size=1, min_load=1, min_down_time=3, initial_hours=1)
    assert list(solve(3, unit, buy(1), demand=1).flow("site", "unit", heat)) == approx([0, 0, 1])


@pytest.mark.parametrize("size", [30, over(4, 0.1), None])
def test_units_start_one_by_one(size):
    """Loads of 6, 25, 12 and 4 need 1, 3 and 2 units, and then the backup. That is three starts."""
    units = buy(1, name="units", size=size, unit_size=10, min_load=0.6, start_cost=2)
    result = solve(4, units, buy(9), demand=[6, 25, 12, 4])
    assert list(result.variable("site", "units", "on")) == [1, 3, 2, 0]
    assert result.cost == approx(43 + 36 + 6 + 3 * isinstance(size, hf.Invest))
    assert result.sizes["site", "units"] == approx(30)


def test_each_of_several_units_keeps_its_own_down_time():
    """The unit that stops in the second hour is not back for the third; a third unit would be."""

    def cost(size):
        return solve(
            3, buy(0, name="units", size=size, unit_size=5, min_load=1, min_down_time=2), buy(1), demand=[10, 5, 10]
        ).cost

    assert (cost(10), cost(15)) == approx((5, 0))


def test_a_schedule_is_kept_even_where_it_costs():
    unit = buy(3, name="unit", size=10, min_load=0.5, units_on=[1, 0])
    assert solve(2, unit, buy([1, 9]), demand=8).cost == approx(15 + 3 + 72)


def test_a_source_is_limited_by_profile_and_availability_together():
    wind = hf.Source("wind", heat, profile=[0.5, 0.5, 0.1], availability=[1, 0.5, 1], size=100, min_load=0.2)
    assert list(solve(3, wind, buy(1), demand=99).flow("site", "wind", heat)) == approx([50, 25, 0])


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (boiler(ramp_up=0.1), "size is None.*ramp_up"),
        (boiler(start_cost=1), "size is None.*start_cost"),
        (boiler(availability=0.5), "size is None.*availability"),
        (boiler(unit_size=5, min_load=0.5, min_down_time=2), "size is None.*min_down_time"),
        (boiler(part_load=hf.PartLoad.parabola()), "size is None.*part_load"),
        (boiler(size=1, min_up_time=2), "min_up_time does nothing.*min_load"),
        (boiler(size=1, part_load=hf.PartLoad.parabola(), min_up_time=2), "min_up_time does nothing"),
        (boiler(size=hf.Invest(1, 1), units_on=1), "required=True"),
        (boiler(size=1, initial_load=0.5), "initial_load matters only"),
        (boiler(size=1, initial_hours=1), "initial_hours matters only"),
        (boiler(size=1, min_load=0.5, start_cost=1, initial_load=0.2), "below its minimum load"),
        (boiler(unit_size=5), "unit_size does nothing"),
        (boiler(size=12, unit_size=5), "no whole number of units"),
        (boiler(size=hf.Invest(1, 1, step=2), unit_size=5), "step .2. is no whole number"),
        (boiler(size=hf.Invest(1, 1, max=3), unit_size=5), "no whole number of units of 5"),
        (boiler(size=10, unit_size=5, units_on=3), "units_on must be whole numbers of at most 2"),
        (boiler(size=10, units_on=0.5), "units_on must be whole"),
        (hf.Source("x", heat, profile=1, size=1, curtail=False, min_load=0.1), "curtail=False.*min_load"),
        (hf.Storage("x", heat, size=None, max_charge_rate=1), "size is None.*C-rate"),
        (hf.Storage("x", heat, size=None, min_level=0.1), "size is None.*min_level"),
        (hf.Storage("x", heat, size=1, min_level=0.5, initial=0.2), "below min_level"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_combinations_are_refused_by_name(component, words):
    with pytest.raises(hf.InputError, match=words):
        site(1, component).build()


def test_an_unmet_demand_points_at_the_limit():
    with pytest.raises(hf.InfeasibleError, match=r"(?s)8 kW short.*ramp_up is in the way"):
        solve(1, buy(1, size=10, ramp_up=0.2), demand=10)


@pytest.mark.parametrize("size", [100, hf.Invest(0, 1, min=100, max=100, required=True)])
def test_a_minimum_level(size):
    """50 if the minimum level were dropped for a size that is bought."""
    tank = hf.Storage("tank", heat, size=size, cyclic=False, initial=0.5, min_level=0.2)
    assert solve(1, tank, hf.Export("sale", heat, price=1)).cost == approx(-30)


STORE_LIMITS = {
    "power": ({"max_charge": 8}, 8),
    "series": ({"max_discharge": [0, 7]}, 7),
    "charge rate": ({"max_charge_rate": 0.6}, 6),
    "discharge rate": ({"max_discharge_rate": 0.5}, 5),
    "min level": ({"min_level": 0.1}, 9),
    "exclusive": ({"exclusive": True}, 10),
}


@pytest.mark.parametrize("size", [10, over(2, 0.01, max=10)], ids=["fixed", "sized"])
def test_store_limits_in_pairs(size):
    """Each kWh shifted saves 1, and the tighter limit of a pair decides how many are."""
    district, expected = hf.District(hours(2)), {}
    for (first, (one, most)), (second, (other, also)) in itertools.combinations(STORE_LIMITS.items(), 2):
        store = hf.Storage("store", power, size=size, **one, **other)
        district.add(hf.Building(f"{first}, {second}", demand={power: [0, 20]}).add(buy([1, 2], power), store))
        expected[f"{first}, {second}"] = 40 - min(most, also)
    assert district.solve(gap=0).costs["energy"].groupby("building").sum().to_dict() == approx(expected)


def test_a_c_rate_can_decide_the_size():
    store = hf.Storage("store", heat, size=over(2, 0.1), max_discharge_rate=0.25, running_cost=0.2)
    result = solve(2, buy([1, 9]), store, demand=[0, 5])
    assert (result.sizes["site", "store"], result.cost) == approx((20, 5 + 2 + 1))


def test_a_minimum_level_holds_along_the_real_order():
    time = hf.Timeline.periods([1], weights=[2, 2], order=[0, 0, 1, 1])
    store = hf.Storage("store", heat, size=over(4, 0.1), min_level=[0, 0.5])
    assert solve(time, hf.Source("sun", heat, profile=[1, 0], size=10), store, demand=[0, 10]).cost == approx(4)


@pytest.mark.parametrize("fixed_cost", [0, 1000])
def test_a_unit_that_is_not_built_was_not_running(fixed_cost):
    """68 if it had to stay on at a size of 0."""
    state = {"min_up_time": 4, "initial_load": 0.5, "initial_hours": 0}
    unit = buy(0, name="unit", size=over(4, 1000, fixed_cost=fixed_cost), min_load=0.3, cost_per_hour=7, **state)
    assert solve(4, unit, buy(1), demand=10).cost == approx(40)


def test_a_ramp_with_a_varying_minimum_load_is_refused():
    with pytest.raises(hf.InputError, match="ramp_up needs a min_load that does not vary"):
        solve(2, buy(1, size=1, min_load=[0.1, 0.6], ramp_up=0.1))
