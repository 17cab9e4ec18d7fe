"""Sizes, converters and money."""

import pytest
from helpers import boiler, buy, gas, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf


@pytest.mark.parametrize("largest", [{}, {"max": 1e7}, {"max": 1e12}])
@pytest.mark.parametrize("cost", [0, 1e-7])
def test_a_fixed_cost_does_not_leak(largest, cost):
    """1.0001 if the unit ran on a sliver of its binary."""
    unit = buy(1, name="unit", size=over(1, cost, fixed_cost=100, **largest))
    assert solve(1, unit, buy(200), demand=1).cost == approx(101)


def test_a_fixed_cost_does_not_leak_beside_a_large_demand():
    unit = buy(1, name="unit", size=over(2, 0, fixed_cost=100))
    assert solve(2, unit, buy([200, 0]), demand=[1, 1e9]).cost == approx(101)


@pytest.mark.parametrize(("price_of_b", "total", "built"), [(5, 50, "B"), (20, 110, "A")])
def test_a_fixed_cost_is_paid_only_if_built(price_of_b, total, built):
    first, second = buy(0, name="A", size=over(1, 1, fixed_cost=100)), buy(0, name="B", size=over(1, price_of_b))
    result = solve(1, first, second, demand=10)
    assert result.cost == approx(total)
    assert result.sizes["site"].to_dict() == {"A": 0, "B": 0, built: approx(10)}


@pytest.mark.parametrize(
    ("keywords", "size", "cost"),
    [
        ({"step": 4}, 12, 12),
        ({"step": 4, "max": 11}, 8, 8 + 2 * 3),
        ({"min": 25}, 25, 25),
        ({"min": 35}, 0, 30),
        ({"min": 35, "required": True}, 35, 35),
        ({"min": 13, "step": 4}, 16, 16),
        ({"max": 6}, 6, 6 + 4 * 3),
        ({"fixed_cost": 50, "required": True}, 10, 60),
    ],
)
def test_limits_on_a_size(keywords, size, cost):
    result = solve(1, buy(0, name="unit", size=over(1, 1, **keywords)), buy(3), demand=10)
    assert (result.sizes["site", "unit"], result.cost) == approx((size, cost))


def test_a_size_paid_for_by_sales_needs_no_max():
    """Each kW earns 1 and costs 3; only the 5 kW of own demand at a price of 10 make it worth its fixed cost."""
    unit = buy(0, name="unit", size=over(1, 3, fixed_cost=20))
    components = [unit, hf.Converter("meter", inputs={heat: 1}, outputs={power: 1}), buy(10, power)]
    assert solve(1, *components, hf.Export("sale", power, price=1), demand={power: 5}).cost == approx(35)


@pytest.mark.parametrize(("interest", "payment"), [(0, 50), (0.05, 80.2426)])
def test_annuity(interest, payment):
    district = site(hours(1, "YS"), buy(0, size=hf.Invest(1000, 20)), demand=1)
    district.interest = interest
    result = district.solve()
    assert result.cost == approx(payment, abs=1e-4)
    assert result.present_cost(20) == approx(1000)


def test_maintenance_covers_both_parts_of_the_purchase():
    size = hf.Invest(10, 10, fixed_cost=100, maintenance=0.02)
    costs = solve(hours(1, "YS"), buy(0, size=size), demand=5).costs.loc[("site", "supply")]
    assert (costs["investment"], costs["maintenance"]) == approx((15, 3))


def test_upkeep_is_part_of_the_total():
    """20 if the constant were lost, as linopy's objective takes none."""
    assert solve(1, buy(2, upkeep=100 * 8760), demand=10).cost == approx(120)


@pytest.mark.parametrize(("upkeep", "cost"), [(5, 15), (50, 30)])
def test_upkeep_is_paid_only_if_built(upkeep, cost):
    unit = buy(0, name="unit", size=over(1, 1), upkeep=upkeep * 8760)
    assert solve(1, unit, buy(3), demand=10).cost == approx(cost)


@pytest.mark.parametrize(("rated", "cost"), [(None, 18_000), (power, 6_000)])
def test_size_counts_the_rated_carrier(rated, cost):
    pump = hf.Converter("pump", inputs={power: 1}, outputs={heat: 3}, size=over(1, 600), rated=rated)
    assert solve(1, buy(0, power), pump, demand=30).cost == approx(cost)


def test_all_flows_keep_their_ratios():
    unit = hf.Converter("chp", inputs={gas: 2}, outputs={power: 0.6, heat: [1, 1.2]})
    result = solve(2, buy(1, gas), unit, hf.Export("sale", power, price=0.5), demand=6)
    assert list(result.flow("site", unit, gas)) == approx([-12, -10])
    assert list(result.flow("site", unit, power)) == approx([3.6, 3])
    assert result.cost == approx(22 - 3.3)


def test_a_converter_stands_still_where_its_rated_ratio_is_zero():
    """Else it would swallow gas at a negative price without giving anything."""
    result = solve(2, buy([1, -1], gas), boiler(efficiency=[0.5, 0]), buy(10, name="backup"), demand=1)
    assert result.cost == approx(2 + 10)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3, 1e6])
@pytest.mark.parametrize("chosen", [False, True])
def test_a_unit_cannot_run_below_its_minimum_load(scale, chosen):
    """Demand 2 is below 20 % of 60, and without an outlet the backup must serve it."""
    size = over(2, 1e-3) if chosen else 60 * scale
    components = [buy(1, gas), boiler(size=size, min_load=0.2), buy(10, name="backup")]
    result = solve(2, *components, demand=[2 * scale, 60 * scale])
    assert result.cost == approx((20 + 60 + 0.06 * chosen) * scale)
    assert list(result.variable("site", "boiler", "on")) == [0, 1]


def test_a_minimum_load_can_make_a_smaller_unit_better():
    """At 10 kW it serves all four small hours, for 8 + 10 + 2 x 10; at 12 kW the backup takes them, for 92."""
    components = [buy(1, gas), boiler(size=over(5), min_load=0.2), buy(10, name="backup")]
    result = solve(5, *components, demand=[2, 2, 2, 2, 12])
    assert (result.sizes["site", "boiler"], result.cost) == approx((10, 38))


def test_a_source_is_curtailed_unless_told_not_to_be():
    def cost(curtail):
        sun = hf.Source("sun", heat, profile=[1, 0.2], size=10, curtail=curtail)
        return solve(2, sun, buy(1), hf.Export("dump", heat, price=-2), demand=5).cost

    assert (cost(True), cost(False)) == approx((3, 13))


def test_an_unlimited_source_gives_nothing_where_its_profile_is_zero():
    result = solve(2, hf.Source("sun", heat, profile=[0.5, 0], size=None), buy(1), demand=5)
    assert (result.cost, result.sizes["site", "sun"]) == approx((5, 10))


def test_a_size_that_costs_nothing_is_no_larger_than_needed():
    assert solve(2, buy(1, size=hf.Invest(0, 1, max=500)), demand=[3, 7]).sizes["site", "supply"] == approx(7)


def test_reselling_bought_energy_is_warned_of():
    with pytest.warns(hf.HubframeWarning, match=r"Import 'supply'.*Export 'sale'.*9 kW"):
        assert solve(1, buy(0.1, size=10), hf.Export("sale", heat, price=0.2), demand=1).cost == approx(-0.80)


def test_selling_own_generation_while_buying_is_no_loop():
    sun = hf.Source("sun", heat, profile=1, size=4)
    assert solve(1, buy(0.1), sun, hf.Export("sale", heat, price=0.2, size=4), demand=1).warnings == []


def test_an_endless_loop_is_named():
    with pytest.raises(hf.UnboundedError, match=r"Import 'supply'.*Export 'sale'") as caught:
        solve(1, buy(0.1), hf.Export("sale", heat, price=0.2), hf.Storage("idle", heat, size=None), demand=1)
    assert "idle" not in str(caught.value)


def test_huge_penalties_do_not_drown_real_prices():
    penalties = [buy(1e9, name=f"penalty {n}") for n in range(30)]
    assert solve(2, *penalties, buy([0.2, 0.1], name="a"), buy([0.1, 0.2], name="b"), demand=1).cost == approx(0.2)


def test_a_big_m_leaves_room_for_waste_that_pays():
    """The unit needs the store to swallow its heat. Bounding it by useful flows alone would give 500."""
    unit = hf.Converter("chp", inputs={gas: 1}, outputs={power: 0.5, heat: 0.5}, size=over(1, fixed_cost=1))
    store = hf.Storage("store", heat, size=1, charge_efficiency=0.5)
    with pytest.warns(hf.HubframeWarning, match="charges and discharges at once"):
        assert solve(1, buy(1, gas), buy(100, power, "grid"), unit, store, demand={power: 5}).cost == approx(11)
