"""Carbon prices, embodied emissions and feed-in."""

import pytest
from helpers import buy, gas, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf


def test_a_carbon_price_follows_the_intensity_of_each_hour():
    district = site(2, buy(1, name="grid", emissions=[1, 5]), buy(3, name="clean"), demand=10)
    district.carbon_price = 0.5
    result = district.solve()
    assert (result.cost, result.emissions) == approx((15 + 30, 10))
    assert result.costs.loc[("site", "grid"), "carbon"] == approx(5)
    assert hf.District.from_graph(district.graph).solve().cost == approx(45)


def test_embodied_emissions_are_spread_over_the_lifetime_and_capped():
    size = hf.Invest(0, 20, embodied_emissions=100)
    district = site(hours(1, "YS"), buy(0, name="unit", size=size), buy(1 / 8760), demand=4)
    assert (district.solve().emissions, district.solve(max_emissions=5).cost) == approx((20, 3))


@pytest.mark.parametrize("size", [10, None])
def test_feed_in_cannot_be_bought_power(size):
    """-0.80, or no end, if it could."""
    assert solve(1, buy(0.1, size=size), hf.Export("sale", heat, price=0.2, own_only=True), demand=1).cost == approx(
        0.10
    )


def test_feed_in_takes_all_own_generation_once():
    makers = hf.Source("pv", power, profile=1, size=3), hf.Converter("chp", inputs={gas: 1}, outputs={power: 1}, size=2)
    sales = [hf.Export(name, power, price=0.2, own_only=True) for name in ("first", "second")]
    result = solve(1, buy(0.1, power), buy(0, gas, "mains"), *makers, *sales, demand={power: 1})
    assert result.cost == approx(0.1 - 5 * 0.2)


def test_feed_in_cannot_come_through_a_store_or_a_link():
    sale = hf.Export("sale", power, price=[0, 5], own_only=True)
    district = site(2, buy([1, 9], power), hf.Storage("battery", power, size=over(2, 0.1)), sale)
    district.add(hf.Building("next").add(buy(1, power)), hf.Network("cable", power).connect("next", "site"))
    assert district.solve().cost == 0


def test_a_peak_price_may_apply_in_some_hours_only():
    assert solve(hours(31, "D"), buy(0, peak_price=[0] * 30 + [2]), demand=[9] * 30 + [4]).cost == approx(8)


def test_feed_in_cannot_be_bought_power_that_went_through_hydrogen():
    loop = hf.Electrolyser("cell", efficiency=0.7, size=10), hf.FuelCell("back", electrical_efficiency=0.5)
    assert solve(1, buy(0.05, power), *loop, hf.Export("sale", power, price=0.3, own_only=True)).cost == 0


class Generator(hf.Component):
    """A user's plant that leaves its ports open in both directions."""

    carrier: hf.Carrier = power

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        fleet.add_flow(fleet.carrier, fleet.add_variable("flow", upper=10))


@pytest.mark.parametrize(
    "extra",
    [
        hf.HydrogenTank("tank", size=5, compression=0.05),
        hf.Electrolyser("out of use", efficiency=0.7, size=0),
        hf.Electrolyser("not allowed", efficiency=0.7, size=over(2, 1, max=0)),
    ],
)
def test_feed_in_is_own_if_no_bought_power_can_reach_its_fuel(extra):
    """2 h x 10 kW x (0.05 / 0.5 - 0.3)."""
    cell = hf.FuelCell("cell", electrical_efficiency=0.5, size=10)
    sale = hf.Export("sale", power, price=0.3, own_only=True)
    assert solve(2, buy(0.05, hf.carriers.hydrogen), cell, sale, extra).cost == approx(-4)


def test_feed_in_takes_what_a_plain_component_makes():
    sale = hf.Export("sale", power, price=0.3, own_only=True)
    assert solve(1, Generator("own"), buy(0.1, power), sale).cost == approx(-3)


def test_feed_in_cannot_be_bought_power_that_went_through_a_neighbour_and_a_tank():
    hydrogen = hf.carriers.hydrogen
    sale = hf.Export("sale", power, price=0.3, own_only=True)
    tank = hf.HydrogenTank("tank", size=5, compression=0.05)
    district = site(1, buy(0.05, power), tank, hf.FuelCell("cell", electrical_efficiency=0.5), sale)
    district.add(hf.Building("next").add(hf.Electrolyser("stack", efficiency=0.7, size=10)))
    district.add(
        hf.Network("cable", power).connect("site", "next"), hf.Network("pipe", hydrogen).connect("site", "next")
    )
    assert district.solve().cost == 0
