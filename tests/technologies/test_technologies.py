"""The built-in subclasses."""

import pytest
from helpers import buy, heat, hours, over, power, solve
from pytest import approx

import hubframe as hf


def collectors(name="collectors", irradiance=800, **keywords):
    return hf.SolarThermal(name, irradiance=irradiance, efficiency=0.5, size=over(1, 0.01, step=2), **keywords)


def test_collectors_come_in_whole_units():
    """5 kW at 0.4 kW/m2 take 12.5 m2."""
    assert solve(1, collectors(), buy(1), demand=5).sizes["site", "collectors"] == 14


def test_roof_mounted_technologies_share_the_roof():
    """PV earns 1 for each m2 and takes the 5 m2 it can use; 4 of the other 5 hold whole collectors."""
    panels = hf.Source("pv", power, profile=1, size=over(1), roof_per_size=5)
    supplies = [buy(1), buy(5, power, name="grid")]
    result = solve(1, collectors(), panels, *supplies, demand={heat: 100, power: 1}, roof_area=10)
    assert (result.sizes["site", "collectors"], result.sizes["site", "pv"]) == approx((4, 1))


def test_collectors_on_the_ground_take_no_roof():
    assert solve(1, collectors(roof_per_size=0), buy(1), demand=4, roof_area=0).sizes["site", "collectors"] == 10


def test_existing_collectors_must_fit_the_roof():
    with pytest.raises(hf.InfeasibleError, match="Building 'site': roof_area is in the way, by 10 m2"):
        solve(1, hf.SolarThermal("old", irradiance=0, efficiency=1, size=30), roof_area=20)


def test_electric_heater():
    result = solve(1, buy(1, power), hf.ElectricHeater("heater", efficiency=0.8, size=over(1, 10)), demand=8)
    assert result.cost == approx(10 + 80)


def tank(**keywords):
    temperatures = {"min_temperature": 40, "max_temperature": 90, "ambient_temperature": 20}
    return hf.HotWaterTank("tank", **{"size": 100, "loss": 0.01, **temperatures, **keywords})


def test_a_tank_cools_like_its_water():
    """Full at 90 C in a room at 20 C, it loses 1 % of 70 K in an hour: 0.7 K of its 50 K range."""
    result = solve(1, tank(cyclic=False, initial=1))
    assert result.level("site", "tank").iloc[0] == approx(100 * (50 - 0.7) / 50)


@pytest.mark.parametrize("time", [hours(1, "12h"), hours(48, "15min")])
def test_a_tank_cools_alike_on_any_step(time):
    level = solve(time, tank(cyclic=False, initial=1)).level("site", "tank").iloc[-1]
    assert level == approx(100 * (20 + 70 * 0.99**12 - 40) / 50)


def test_an_empty_tank_still_needs_heat():
    result = solve(2, buy(1), tank(ambient_temperature=[20, -10], initial=0))
    assert list(result.charge("site", "tank")) == approx([0.4, 1])


def test_tank_volume():
    """100 kWh are 360 MJ, and 1 m3 holds 4.186 MJ/K x 50 K."""
    result = solve(1, buy(1), tank())
    assert result.variable("site", "tank", "volume") == approx(360 / 209.3)
    assert "tank volume" in str(result)
    unlimited = solve(2, buy([1, 9]), tank(size=None, loss=0, cyclic=False), demand=[0, 100])
    assert unlimited.variable("site", "tank", "volume") == approx(360 / 209.3)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"max_temperature": 40}, "'tank': max_temperature .40. is not above"),
        ({"ambient_temperature": 293}, "degrees C"),
        ({"static_loss": 0.1}, "works out 'static_loss'"),
    ],
)
def test_bad_tanks(keywords, words):
    with pytest.raises(hf.InputError, match=words):
        solve(1, buy(1), tank(**keywords))
