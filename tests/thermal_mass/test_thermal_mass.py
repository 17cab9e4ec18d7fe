"""Rooms, envelopes, budgets and the generation multiple, against hand calculation."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import buy, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf
from hubframe.carriers import cooling

KEPT = math.exp(-0.1)


def rooms(**keywords):
    """0.1 kW/K, and a time constant of 10 h."""
    return hf.ThermalMass(
        "rooms", **{"area": 100, "heat_transfer": 0.001, "heat_capacity": 0.01, "ambient_temperature": 0} | keywords
    )


def of_rooms(result, name):
    return result.variable("site", "rooms", name).to_numpy()


@pytest.mark.parametrize("minutes", [[60] * 12, [15] * 48, [30, 90, 300, 150, 150]])
def test_the_step_response(minutes):
    """2 kW of heat and 0.5 kW of gains lead from 5 C towards 30 C."""
    ends = np.cumsum(minutes)
    time = pd.Timestamp("2025") + pd.to_timedelta(ends - minutes, "min")
    zone = rooms(ambient_temperature=5, gains=0.5, initial_temperature=5, min_temperature=0, max_temperature=40)
    result = solve(time, zone, hf.Source("stove", heat, profile=1, size=2, curtail=False))
    assert of_rooms(result, "temperature") == approx(30 - 25 * np.exp(-ends / 600))
    assert result.dataset["demand"].values[0] == approx([2] * len(ends))


def test_it_heats_ahead_of_a_dear_hour():
    """To be at 20 C after an hour without heat, it must be at 20 / KEPT before."""
    result = solve(2, buy([1, 5]), rooms(initial_temperature=20))
    extra = 0.1 * (20 / KEPT - 20) / (1 - KEPT)
    assert of_rooms(result, "heating") == approx([2 + extra, 0], abs=1e-7)
    assert of_rooms(result, "storage_capacity") == approx([extra, extra])
    assert solve(2, buy([1, 5]), rooms(initial_temperature=20, control="thermostat")).cost == approx(12)
    capped = solve(2, buy([1, 5]), rooms(initial_temperature=20, max_temperature=[21, 26]))
    assert of_rooms(capped, "temperature") == approx([21, 20])


def test_heat_that_is_vented_is_not_stored():
    """Gains of 3 kW cover the loss of 2 kW. It is paid to take 2 kW of heat more, and vents them."""
    zone = rooms(gains=3, venting=1, max_temperature=20)
    result = solve(2, buy(-1), zone)
    assert of_rooms(result, "heating") == approx([2, 2])
    assert of_rooms(result, "storage_capacity") == approx([0, 0], abs=1e-7)


def test_the_thermostat_lets_gains_warm_the_rooms():
    demand = rooms(gains=[4, 0, 0], initial_temperature=20).thermostat_demand(hours(3))
    warm = 20 * KEPT + 40 * (1 - KEPT)
    assert demand.tolist() == approx([0, 0.1 * (20 - KEPT * warm) / (1 - KEPT), 2])
    assert rooms(ambient_temperature=22).thermostat_demand(hours(3)).tolist() == [0, 0, 0]


@pytest.mark.parametrize("control", ["optimal", "thermostat"])
def test_venting_comes_before_cooling(control):
    """At 26 C, 0.4 kW come through the walls, and half of 2 kW of gains is left."""
    zone = rooms(ambient_temperature=30, gains=2, venting=0.5, cooling=cooling, control=control)
    assert solve(3, zone, buy(1), buy(1, cooling, "cold")).cost == approx(3 * 1.4)


def test_what_comfort_cannot_be_had_is_named():
    with pytest.raises(hf.InfeasibleError, match="max_temperature is in the way, by up to 4 K"):
        solve(2, buy(1), rooms(ambient_temperature=30))
    with pytest.raises(hf.InfeasibleError, match=r"(?s)0.5 kW short.*min_temperature is in the way, by up to 5 K"):
        solve(2, buy(1, size=1.5), rooms())


def test_typical_days_close_on_themselves_and_give_a_yearly_profile():
    days = hf.Timeline.periods([12, 12], weights=[100, 265])
    result = solve(days, buy([1, 1, 1, 9]), rooms(ambient_temperature=[0, 0, 10, 10], max_temperature=22))
    kept = math.exp(-1.2)
    early, late = (0.1 * ((end - kept * start) / (1 - kept) - 10) for start, end in ((20, 22), (22, 20)))
    assert result.cost == approx(100 * 48 + 265 * 12 * (early + 9 * late))
    year = pd.Series([1, 8, 4], hours(3, "D"))
    assert hf.yearly_capacity(result, "site", "rooms", year).tolist() == approx([0, 12 * (early - 1), 0], abs=1e-6)


def test_typical_days_keep_the_coldest_day():
    outdoor = np.repeat([5, 6, 4, -15, 5, 6], 24)
    district = site(144, buy(1, size=over(144, 1)), rooms(ambient_temperature=outdoor, max_temperature=20))
    assert hf.typical_periods(district, 1).solve().sizes["site", "supply"] == approx(3.5)


def test_rolling_control_carries_the_temperature():
    district = site(6, buy([1, 5] * 3), rooms(initial_temperature=20))
    assert hf.rolling(district, window_hours=1, look_ahead_hours=1).cost == approx(3 * (2 + 2 / KEPT))
    assert hf.rolling(district, window_hours=1, look_ahead_hours=0).cost == approx(2 * 18)
    with pytest.raises(hf.InputError, match="initial_temperature"):
        hf.rolling(site(6, buy(1), rooms()))


def envelope(hours=2):
    options = {
        "none": hf.Envelope([10, 10]),
        "windows": hf.Envelope([8, 7], cost=4, lifetime=hours / 8760, embodied_emissions=1),
        "whole": hf.Envelope(2, cost=20, lifetime=hours / 8760, embodied_emissions=3),
    }
    return hf.Retrofit("envelope", options=options)


@pytest.mark.parametrize(
    ("price", "cap", "option", "cost", "emissions"),
    [(0.5, None, "none", 10, 20), (1, None, "windows", 19, 16), (2, None, "whole", 28, 7), (1, 15, "whole", 24, 7)],
)
def test_one_envelope_is_chosen(price, cap, option, cost, emissions):
    result = site(2, buy(price, emissions=1), envelope()).solve(max_emissions=cap)
    assert result.variable("site", "envelope", "chosen").idxmax() == option
    assert (result.cost, result.emissions) == approx((cost, emissions))
    assert f"envelope: {option}" in str(result)


def test_buildings_have_their_own_options_and_keep_them_in_studies(tmp_path):
    shed = hf.Building("shed").add(buy(1), hf.Retrofit("envelope", options={"roof": hf.Envelope(3)}))
    district = site(2, buy(1), envelope()).add(shed)
    design = district.solve()
    assert hf.resampled(district, 2).solve().cost == approx(design.cost) == 25
    design.save(tmp_path / "design.nc")
    district["site"]["supply"].price = 2
    assert hf.replay(district, hf.read_result(tmp_path / "design.nc")).cost == approx(4 + 30 + 6)
    with pytest.raises(hf.InputError, match="design="):
        hf.rolling(district)


@pytest.mark.parametrize("whose", ["site", None])
def test_a_cap_on_investment(whose):
    """Each kW of the cheap supply costs 1 to buy and saves 18; the windows cost 4."""
    district = site(2, buy(10), buy(1, name="cheap", size=over(2, 1)), envelope())
    capped = district[whose] if whose else district
    capped.max_investment = 6
    result = district.solve()
    assert (result.investment, result.cost) == approx((6, 6 + 12 + 80))
    district["site"].remove("supply")
    capped.max_investment = 9
    with pytest.raises(hf.InfeasibleError, match="max_investment of 9 is out of reach: the least possible is 10"):
        district.solve()


def connected(**keywords):
    """A day in four steps, with 8 kW to spare in the second."""
    sun = hf.Source("sun", power, profile=[0, 1, 0, 0], size=9)
    trade = buy(1, power, size=20), hf.Export("feed-in", power, price=1, size=20)
    limit = [hf.GenerationMultiple("limit", bought="supply", sold="feed-in", **keywords)] if keywords else []
    return site(hours(4, "6h"), sun, *trade, *limit, demand={power: 1}).solve(gap=0)


@pytest.mark.filterwarnings("ignore:Bought energy")
def test_the_generation_multiple_as_a_result_and_a_limit():
    """Selling x, the multiple is 4 x / (x + 3). Buying and selling at once would cost nothing, but must not help."""
    assert connected().generation_multiple("site").tolist() == approx([32 / 11])
    for form in ({"exact": True}, {"exporting": [0, 1, 0, 0]}):
        result = connected(limit=2, **form)
        assert (result.cost, result.generation_multiple("site").item()) == approx((0, 2), abs=1e-6)
    # Unexpected, the export counts against the mean: 1 <= 2 (3 - x) / 4.
    assert connected(limit=2).cost == approx(6 * (3 - 1))


def test_the_generation_multiple_without_an_export():
    battery = hf.Storage("battery", power, size=over(48, 1))
    district = site(
        hours(4, "12h"),
        buy(1, power),
        battery,
        hf.GenerationMultiple("limit", limit=1.5, bought="supply"),
        demand={power: [4, 0, 1, 1]},
    )
    assert district.solve().generation_multiple("site").iloc[0] == approx(1.5)
    district["site"].remove("battery")
    with pytest.raises(hf.InfeasibleError, match="GenerationMultiple 'limit': its limit is in the way"):
        district.solve()


def test_a_stores_room_can_vary():
    assert solve(2, buy([1, 3]), hf.Storage("tank", heat, size=10, max_level=[0.4, 1]), demand=[0, 10]).cost == approx(
        22
    )


def test_a_thermostat_that_cannot_keep_up_says_so():
    with pytest.warns(hf.HubframeWarning, match="leaves the comfort bounds"):
        solve(2, buy(1), rooms(control="thermostat", max_heating=1))


def test_a_replay_in_colder_weather_reports_what_is_unmet():
    def house(outdoor):
        return site(2, buy(1, size=over(2, 1)), rooms(ambient_temperature=outdoor))

    with pytest.warns(hf.HubframeWarning, match="cannot do all"):
        assert hf.replay(house(-10), house(0).solve()).unmet_energy == approx(2)
