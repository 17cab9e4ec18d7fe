"""Stores."""

import pytest
from helpers import buy, heat, hours, over, power, solve
from pytest import approx

import hubframe as hf


@pytest.mark.parametrize("time", [hours(1, "4h"), hours(16, "15min")])
def test_the_loss_compounds_whatever_the_step(time):
    """60 if it were linear in the step, 90 if it were per step."""
    result = solve(time, hf.Storage("tank", heat, size=100, loss=0.1, cyclic=False, initial=1, max_charge=0))
    assert result.level("site", "tank").iloc[-1] == approx(65.61)


def test_efficiencies_and_static_loss():
    """Giving 8 takes 10 from the level, and 2 h lose 2 x 1 % of 100; putting 12 back takes 24."""
    tank = hf.Storage("tank", heat, size=100, charge_efficiency=0.5, discharge_efficiency=0.8, static_loss=0.01)
    result = solve(2, buy([1, 100]), tank, demand=[0, 8])
    assert result.cost == approx(24)
    assert list(result.charge("site", tank)) == approx([24, 0])
    assert list(result.discharge("site", tank)) == approx([0, 8])
    assert list(result.flow("site", tank, heat)) == approx([-24, 8])


@pytest.mark.parametrize(("limit", "cost"), [({"max_charge": 3}, 3 + 70), ({"max_discharge": [9, 4]}, 4 + 60)])
def test_rate_limits(limit, cost):
    assert solve(2, buy([1, 10]), hf.Storage("tank", heat, size=100, **limit), demand=[0, 10]).cost == approx(cost)


def test_an_unlimited_store_reports_its_highest_level():
    tank = hf.Storage("tank", heat, size=None, cyclic=False)
    assert solve(2, buy([1, 10]), tank, demand=[0, 10]).sizes["site", "tank"] == approx(10)


def test_a_store_can_discharge_into_another_carrier():
    store = hf.Storage("store", power, output=heat, size=5)
    result = solve(2, buy([1, 3], power), store, demand=[0, 8])
    assert result.cost == approx(5 + 9)
    assert list(result.flow("site", store, power)) == approx([-5, -3])


def test_a_cyclic_store_ends_where_it_was_told_to_start():
    """100 if the start were free, or its content a gift."""
    assert solve(2, buy([1, 3]), hf.Storage("tank", heat, size=100, initial=0.5), demand=[0, 100]).cost == approx(200)


def test_a_store_that_is_not_cyclic_starts_empty():
    assert solve(2, buy([3, 1]), hf.Storage("tank", heat, size=100, cyclic=False), demand=[10, 0]).cost == approx(30)


@pytest.mark.parametrize("size", [100, hf.Invest(0, 1, min=100, max=100, required=True)])
def test_initial_content_is_the_same_for_a_fixed_and_a_required_size(size):
    tank = hf.Storage("tank", heat, size=size, cyclic=False, initial=0.5)
    assert solve(1, tank, hf.Export("sale", heat, price=1)).cost == approx(-50)


def test_buying_size_for_its_content_is_warned_of():
    tank = hf.Storage("tank", heat, size=over(1, 0.1), cyclic=False, initial=0.5)
    with pytest.warns(hf.HubframeWarning, match=r"Storage 'tank'.*free content"):
        assert solve(1, buy(1), tank, demand=10).cost == approx(2)


def battery(**keywords):
    rates = {"max_charge": 10, "max_discharge": 10, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    return hf.Storage("battery", power, size=10, **rates, **keywords)


def test_wasting_energy_in_a_store_is_warned_of():
    with pytest.warns(hf.HubframeWarning, match=r"'site', Storage 'battery'.*exclusive=True"):
        result = solve(1, buy(-1, power), battery())
    assert result.cost == approx(-1.9)
    assert "battery" in result.warnings[0]
    assert "Warning" in str(result)


def test_an_exclusive_store_cannot_waste():
    assert solve(1, buy(-1, power), battery(exclusive=True)).cost == approx(0)


def test_an_exclusive_store_needs_no_rate_limit_or_largest_size():
    """9 kWh at the second step take 10 in store and 11.1 bought."""
    store = hf.Storage("store", heat, size=over(2, 2), charge_efficiency=0.9, discharge_efficiency=0.9, exclusive=True)
    assert solve(2, buy([-1, 5]), store, demand=[0, 9]).cost == approx(2 * 10 - 10 / 0.9)


def test_free_energy_is_curtailed_rather_than_cycled():
    sun = hf.Source("sun", power, profile=[1, 1, 0, 1], size=50)
    result = solve(4, sun, battery(), demand={power: 3})
    assert (result.charge("site", "battery") * result.discharge("site", "battery")).max() == 0


@pytest.mark.parametrize("cyclic", [True, "period"])
def test_weights_stay_out_of_the_level_equation(cyclic):
    """1311.6 if the level moved by the weight."""
    time = hf.Timeline.periods([12, 12], weights=[365])
    assert solve(time, buy([0.1, 0.3]), hf.Storage("tank", heat, size=12, cyclic=cyclic), demand=[0, 1]).cost == approx(
        438
    )


def seasons(order, *stores):
    time = hf.Timeline.periods([1], weights=[2, 2], order=order)
    return solve(time, hf.Source("sun", heat, profile=[1, 0], size=10), buy(1), *stores, demand=[0, 10])


def test_a_seasonal_store_follows_the_real_order():
    """Cost 20 if each day closed on itself; 1 if each typical day were counted once."""
    result = seasons([0, 0, 1, 1], hf.Storage("store", heat, size=over(4, 0.1)))
    assert (result.sizes["site", "store"], result.cost) == approx((20, 2))
    assert list(result.level("site", "store")) == approx([10, 20, 10, 0])
    assert seasons([0, 1, 0, 1], hf.Storage("store", heat, size=over(4, 0.1))).cost == approx(1)


def test_a_seasonal_store_loses_heat_along_the_real_order():
    """Charging 10 twice leaves 15; two days of x need 15 / 4 = x / 2 + x, so x = 2.5."""
    assert seasons([0, 0, 1, 1], hf.Storage("store", heat, size=100, loss=0.5)).cost == approx(2 * 7.5)


def test_daily_and_seasonal_stores_mix():
    daily = hf.Storage("daily", heat, size=100, cyclic="period")
    assert seasons([0, 0, 1, 1], daily).cost == approx(20)
    assert seasons([0, 0, 1, 1], daily, hf.Storage("store", heat, size=8)).cost == approx(12)


def test_a_store_that_is_not_cyclic_starts_the_real_order_empty():
    assert seasons([1, 1, 0, 0], hf.Storage("store", heat, size=100, cyclic=False)).cost == approx(20)


@pytest.mark.parametrize(("order", "cyclic"), [(None, True), (None, False), ([0, 1], False)])
def test_linking_periods_needs_their_order(order, cyclic):
    with pytest.raises(hf.InputError, match=r"Storage 'store'.*order"):
        seasons(order, hf.Storage("store", heat, size=1, cyclic=cyclic))
