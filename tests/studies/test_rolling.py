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
    ],
)
def test_bad_rolling(district, keywords, words):
    with pytest.raises(hf.InputError, match=words):
        hf.rolling(district, **keywords)
