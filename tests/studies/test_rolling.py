"""Operation window by window."""

import numpy as np
import pytest
from helpers import buy, heat, hours, over, seeds, site
from pytest import approx
from random_districts import random_district

import hubframe as hf


def test_levels_carry_over():
    """9, 8, 9, 8 if each window started afresh."""
    result = hf.rolling(
        site(4, hf.Storage("tank", heat, size=10, initial=1), demand=1), window_hours=2, look_ahead_hours=0
    )
    assert list(result.level("site", "tank")) == approx([9, 8, 7, 6])


@pytest.mark.parametrize(("look_ahead", "cost"), [(0, 90), (1, 50), (2, 10)])
def test_it_sees_only_its_look_ahead(look_ahead, cost):
    district = site(3, buy([1, 5, 9]), hf.Storage("tank", heat, size=10, initial=0), demand=[0, 0, 10])
    result = hf.rolling(district, window_hours=1, look_ahead_hours=look_ahead)
    assert (result.cost, result.gap) == (approx(cost), np.inf)


def test_the_on_state_and_its_up_time_carry_over():
    unit = hf.Source(
        "unit", heat, profile=1, size=10, min_load=0.5, min_up_time=4, start_cost=2, running_cost=[-10, 1, 1, 1, 1, 1]
    )
    result = hf.rolling(site(6, unit, hf.Export("outlet", heat)), window_hours=1, look_ahead_hours=0)
    assert (result.cost, list(result.variable("site", "unit", "on"))) == (approx(-85 + 2), [1, 1, 1, 1, 0, 0])


def test_the_months_peak_so_far_is_free_to_use():
    """Once 10 kW have been drawn on 30 January, the grid beats the backup on the 31st; in February it does not."""
    backup = buy(1, name="backup", availability=[0, 1, 1])
    district = site(hours(3, "D", start="2025-01-30"), buy(0, peak_price=1000), backup, demand=[10, 8, 8])
    assert list(hf.rolling(district, window_hours=24, look_ahead_hours=0).flow("site", "supply", heat)) == approx(
        [10, 8, 0]
    )


def test_a_yearly_cap_counts_the_past():
    district = site(3, buy(1, emissions=1), buy(5, name="clean"), demand=10, max_emissions=14)
    assert list(hf.rolling(district, window_hours=1, look_ahead_hours=0).flow("site", "supply", heat)) == approx(
        [10, 4, 0]
    )


@pytest.mark.parametrize("as_function", [False, True])
def test_it_plans_on_the_forecast_and_pays_for_what_happens(as_function):
    def district(need):
        return site(2, buy([1, 5]), hf.Storage("tank", heat, size=10, initial=0), demand=[0, need])

    result = hf.rolling(
        district(10),
        window_hours=1,
        look_ahead_hours=1,
        forecast=(lambda start: district(4)) if as_function else district(4),
    )
    assert result.cost == approx(4 + 6 * 5)
    assert result.marginal_price("site", heat).iloc[1] == approx(5)


@pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")
@pytest.mark.parametrize("seed", seeds(3, quick=(1,)))
def test_full_foresight_runs_a_design_as_well_as_one_solve(seed):
    district = random_district(seed)
    for building in district.items[:-1]:
        building["tank"].cyclic = False
    design = district.solve(gap=0)
    assert hf.rolling(district, window_hours=3, look_ahead_hours=12, design=design, gap=0).cost == approx(design.cost)


def test_a_cyclic_store_starts_at_the_designs_level():
    district = site(2, buy([9, 1]), hf.Storage("tank", heat, size=over(2, 1)), demand=[4, 0])
    assert hf.rolling(district, window_hours=1, design=district.solve()).cost == approx(4)


def test_a_window_that_cannot_be_met_is_named():
    district = site(3, buy(1, size=5), hf.Storage("tank", heat, size=10, initial=0), demand=[0, 0, 8])
    with pytest.raises(
        hf.InfeasibleError, match=r"(?s)window from 2025-01-01 02:00.*look_ahead.*3 kW short at 2025-01-01 02:00"
    ):
        hf.rolling(district, window_hours=1, look_ahead_hours=0)


@pytest.mark.parametrize(
    ("district", "keywords", "words"),
    [
        (site(2, buy(1, size=over(2, 1))), {}, "cannot choose its size"),
        (site(2, hf.Storage("tank", heat, size=1)), {}, "level at the start"),
        (site(2, buy(1)), {"window_hours": 0}, "window_hours is 0"),
        (site(2, buy(1)), {"look_ahead": 1}, "rolling has no parameter 'look_ahead'. Did you mean 'look_ahead_hours'"),
        (site(2, buy(1)), {"window_hours": 1, "forecast": site(2, buy(1), buy(2, name="other"))}, "same district"),
        (site(2, buy(1)), {"window_hours": 1, "forecast": site(2, buy(1, name="other"))}, "differ in Import"),
        (site(2, buy(1)), {"forecast": site(3, buy(1))}, "time axis differs"),
        (site(2, buy(1)), {"forecast": [1, 2]}, "forecast is a list"),
        (site(2, buy(1)), {"window_hours": 1, "forecast": lambda stamp: None}, "forecast returned a NoneType"),
        (site(2, buy(1)), {"design": {}}, "design is a dict"),
        (site(2, buy(1)), {"follow_levels": "tank"}, r"a list of \(building, store\)"),
        (site(2, buy(1)), {"follow_levels": [("site", "supply")]}, "is no store"),
        (site(2, hf.Storage("tank", heat, size=1, initial=0)), {"follow_levels": True}, "Pass design="),
        (site(2, buy(1)), {"spread_caps": [0, 0]}, "0 in every step"),
    ],
)
def test_bad_rolling(district, keywords, words):
    with pytest.raises(hf.InputError, match=words):
        hf.rolling(district, **keywords)


HOURLY = {"window_hours": 1, "look_ahead_hours": 1}


def test_a_store_that_the_design_lacks_needs_its_initial_level():
    design = site(2, buy(1), demand=1).solve()
    with pytest.raises(hf.InputError, match=r"'tank'.*Give initial"):
        hf.rolling(site(2, buy(1), hf.Storage("tank", heat, size=5), demand=1), design=design)


@pytest.mark.parametrize("size", [None, 4, 40, over(2, 0), over(2, 1e-6)])
def test_every_kind_of_size_starts_from_the_designs_level(size):
    """The design holds 4 kWh for the first hour, and the controller need not put them back."""

    def district(size):
        return site(2, buy([9, 1]), hf.Storage("tank", heat, size=size), demand=[4, 2])

    design = district(size if isinstance(size, hf.Invest) else 4).solve()
    assert hf.rolling(district(size), design=design, **HOURLY).cost == approx(2, abs=1e-4)


@pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")
@pytest.mark.parametrize("seed", seeds(4, quick=(0,)))
def test_a_perfect_forecast_in_another_order_changes_nothing(seed):
    district = random_district(seed)
    design = district.solve()
    reordered = hf.District(district.time).add(*random_district(seed).items[::-1])
    for building in reordered.items[1:]:
        components = building.components
        building.remove(*components).add(*components[::-1])
        building.demand = dict(reversed(building.demand.items()))
    options = {"design": design, "window_hours": 4, "look_ahead_hours": 8, "gap": 0}
    assert hf.rolling(district, forecast=reordered, **options).cost == approx(hf.rolling(district, **options).cost)


def test_a_forecast_is_matched_by_name():
    """Only x needs the 10 kWh, which it buys early at 1."""

    def district(order):
        loads = {"x": [0, 10], "y": [0, 0]}
        homes = [hf.Building(name, demand={heat: loads[name]}) for name in order]
        for home in homes:
            home.add(buy([1, 5]), hf.Storage("tank", heat, size=10, cyclic=False))
        return hf.District(hours(2)).add(*homes)

    assert hf.rolling(district("xy"), forecast=district("yx"), **HOURLY).cost == approx(10)


def test_a_forecast_revises_its_assumptions_too():
    """At the revised prices of 2 and 3, it buys early. At the first guess of 1 for the later hour, it would not."""

    class Revised(hf.Import):
        def revise(self, outcome):
            return {} if np.allclose(self.price, [2, 3]) else {"price": [2, 3]}

    district = site(
        2, Revised("supply", heat, price=1), hf.Storage("tank", heat, size=10, cyclic=False), demand=[0, 10]
    )
    assert hf.rolling(district, forecast=district, **HOURLY).cost == approx(20)


def test_a_forecast_does_not_rewrite_the_past():
    """The real emissions meet the cap exactly. The forecast is wrong only about hours that have been run."""

    def district(emissions):
        return site(3, buy(1, emissions=emissions), buy(5, name="clean"), demand=10)

    def forecast(stamp):
        return district(np.where(hours(3) > stamp, 1, 3))

    result = hf.rolling(district(1), window_hours=1, look_ahead_hours=2, max_emissions=30, forecast=forecast)
    assert result.cost == approx(30)


def test_a_cap_sees_the_forecast_and_not_the_truth():
    """It expects the second hour to emit nothing, so it uses the cap in the first, where that saves less."""

    def district(emissions):
        return site(3, buy(1, emissions=emissions), buy([2, 9, 1], name="clean"), demand=[10, 10, 0], max_emissions=10)

    assert hf.rolling(district(1), forecast=district([1, 0, 1]), **HOURLY).cost == approx(10 + 90)


def test_a_cap_that_is_used_up_is_quoted_in_full():
    district = site(4, buy(1, emissions=1), buy(5, name="clean", size=5), demand=10)
    with pytest.raises(hf.InfeasibleError, match="max_emissions of 25 kg is out of reach: the least possible is 30 kg"):
        hf.rolling(district, window_hours=1, look_ahead_hours=0, max_emissions=25)


@pytest.mark.parametrize("cap", [10, 0, -20])
def test_a_cap_holds_with_negative_emission_factors(cap):
    """Of 40 kWh, x are clean: 40 - 2 x = cap, at a cost of 40 + 3 x = 100 - 1.5 cap."""
    district = site(4, buy(1, emissions=1), buy(4, name="capture", emissions=-1), demand=10, max_emissions=cap)
    result = hf.rolling(district, window_hours=1, look_ahead_hours=0)
    assert (result.emissions, result.cost) == approx((cap, 100 - 1.5 * cap), abs=1e-5)


@pytest.mark.parametrize(
    ("spread", "dirty"), [(True, [5, 15, 10]), (1, [10, 10, 10]), ([0, 0, 1], [0, 0, 20]), (False, [10, 20, 0])]
)
def test_a_cap_can_be_spread(spread, dirty):
    district = site(3, buy(1, emissions=1), buy(5, name="clean"), demand=[10, 30, 20], max_emissions=30)
    result = hf.rolling(district, window_hours=1, look_ahead_hours=0, spread_caps=spread)
    assert result.flow("site", "supply", heat).tolist() == approx(dirty)


def test_a_share_of_a_cap_that_cannot_be_kept_is_made_up_later():
    """The first hour has no clean supply, so it takes 10 of the 12 kg, and not its share of 4."""
    district = site(3, buy(1, emissions=1), buy(5, name="clean", availability=[0, 1, 1]), demand=10, max_emissions=12)
    result = hf.rolling(district, window_hours=1, look_ahead_hours=0, spread_caps=True)
    assert result.flow("site", "supply", heat).tolist() == approx([10, 0, 2], abs=1e-5)


def test_a_subclass_quota_is_spread_too():
    class Rationed(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("quota", (fleet.flow * fleet.timeline.weight).sum("time") <= 12)

    district = site(3, Rationed("wood", heat, price=1), buy(5), demand=10)
    result = hf.rolling(district, window_hours=1, look_ahead_hours=0, spread_caps=True)
    assert result.flow("site", "wood", heat).tolist() == approx([4, 4, 4])


def seasons(summer_supply=5):
    supply = buy([1] * 4 + [9] * 4, size=5, availability=[summer_supply / 5] * 4 + [1] * 4)
    pit = hf.Storage("pit", heat, size=over(8 * 12, 0.1))
    return site(hours(8, "12h"), supply, pit, demand=[0] * 4 + [5] * 4)


@pytest.mark.parametrize(
    "reduce", [lambda full: full, lambda full: hf.resampled(full, 48), lambda full: hf.typical_periods(full, 2)]
)
def test_a_seasonal_store_follows_the_design(reduce):
    """The design fills 240 kWh in summer at 1, and pays 24 for the pit. Without following it, winter costs 9."""
    options = {"design": reduce(seasons()).solve(), "window_hours": 12, "look_ahead_hours": 0}
    assert hf.rolling(seasons(), follow_levels=[("site", "pit")], **options).cost == approx(240 + 24)
    assert hf.rolling(seasons(), **options).cost == approx(9 * 240 + 24)


def test_a_level_that_cannot_be_reached_is_approached():
    """A poor summer fills the pit to 192 kWh, and the other 48 are bought in winter."""
    result = hf.rolling(seasons(4), design=seasons().solve(), window_hours=12, look_ahead_hours=12, follow_levels=True)
    assert result.cost == approx(192 + 9 * 48 + 24, rel=1e-5)


def test_a_window_that_stops_early_warns():
    random = np.random.default_rng(0)
    limits = {"min_load": 0.9, "start_cost": 5, "min_up_time": 3}
    units = [buy(1 + 0.03 * n, name=f"unit {n}", size=float(random.integers(15, 50)), **limits) for n in range(6)]
    district = site(24, *units, buy(6), demand=random.uniform(20, 150, 24))
    with pytest.warns(hf.HubframeWarning, match=r"1 of 1 windows stopped early\. In the one from 2025-01-01 00:00"):
        hf.rolling(district, solver_options={"mip_max_improving_sols": 1})
