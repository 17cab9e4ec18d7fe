"""The time axis: step lengths, weights, zones, leap years and months."""

import numpy as np
import pandas as pd
import pytest
from helpers import buy, heat, hours, over, site, solve
from pytest import approx

import hubframe as hf


def test_a_leap_year_has_8784_hours_and_one_annuity():
    """876 if it were cut to 8760 hours; 100.27 of investment if it counted 8784 / 8760 years."""
    result = solve(hours(8784, start="2024"), buy(0.1, size=hf.Invest(100, 1)), demand=1)
    assert result.costs.sum().to_dict() == approx({"energy": 878.40, "investment": 100})


def test_8760_values_do_not_fit_a_leap_year():
    with pytest.raises(hf.InputError, match="8760 values, but the time axis has 8784"):
        solve(hours(8784, start="2024"), buy(0.1), demand=np.ones(8760))


@pytest.mark.parametrize(("day", "next_day", "energy"), [("03-30", "03-31", 23), ("10-26", "10-27", 25)])
def test_days_with_a_clock_change(day, next_day, energy):
    time = pd.date_range(f"2025-{day}", f"2025-{next_day}", freq="h", tz="Europe/Zurich", inclusive="left", name="when")
    result = solve(time, buy(1), demand=1)
    assert result.cost == approx(energy)
    pd.testing.assert_index_equal(result.flow("site", "supply", heat).index, time)


def test_uneven_steps_and_the_last_one():
    """Steps of 1, 3 and again 3 hours."""
    time = pd.to_datetime(["2025-01-01 00:00", "2025-01-01 01:00", "2025-01-01 04:00"])
    assert solve(time, buy(1), demand=[1, 10, 100]).cost == approx(331)


@pytest.mark.parametrize(
    ("time", "length"), [(hours(1, "3h"), 3), (hours(1, "MS"), 744), (pd.to_datetime(["2025-01-01"]), 1)]
)
def test_a_lone_step_lasts_its_frequency_or_an_hour(time, length):
    assert solve(time, buy(1), demand=1).cost == approx(length)


def test_weights_reach_the_total_and_the_breakdown():
    """2.4 in either if the weight were left out."""
    result = solve(hf.Timeline.periods([1] * 24, weights=[365]), buy(0.1, emissions=2), demand=1)
    assert (result.cost, result.costs.to_numpy().sum(), result.emissions) == approx((876, 876, 17520))


def test_series_run_period_after_period():
    time = hf.Timeline.periods([1, 2], weights=[10, 100])
    assert solve(time, buy(1), demand=[1, 2, 3, 4]).cost == approx(10 * (1 + 4) + 100 * (3 + 8))


def test_annuities_count_the_share_of_a_year():
    result = solve(hours(73, "D"), buy(0, size=hf.Invest(1000, 20)), demand=1)
    assert result.cost == approx(50 / 5)


def test_a_peak_charge_counts_the_covered_share_of_each_month():
    """Two days of January's 31 at a peak of 5, and one of February's 28 at 7."""
    result = solve(hours(3, "D", start="2025-01-30"), buy(0, peak_price=10), demand=[5, 3, 7])
    assert result.cost == approx(10 * (5 * 2 / 31 + 7 / 28))


def test_a_step_across_a_month_end_counts_in_both_months():
    result = solve(hours(2, "4D", start="2025-01-30"), buy(0, peak_price=1), demand=[9, 1])
    assert result.cost == approx(9 * 2 / 31 + 9 * 6 / 28)


def test_months_follow_the_local_calendar():
    """March has 743 hours in Zurich, and its first hour is still February in UTC."""
    time = pd.date_range("2025-03-01", "2025-04-01", freq="h", tz="Europe/Zurich", inclusive="left")
    assert solve(time, buy(0, peak_price=10), demand=np.r_[4, np.ones(742)]).cost == approx(40)


def test_typical_periods_pay_their_months():
    time = hf.Timeline.periods([12, 12], weights=[100, 265], months=[4, 8])
    assert solve(time, buy(0, peak_price=1), demand=[1, 5, 2, 1]).cost == approx(4 * 5 + 8 * 2)
    with pytest.raises(hf.InputError, match=r"'supply'.*peak_price needs monthly bills"):
        solve(hf.Timeline.periods([12, 12], weights=[365]), buy(0, peak_price=1), demand=1)


def test_a_store_shaves_a_priced_peak():
    store = hf.Storage("store", heat, size=over(48, 0.001))
    assert solve(hours(2, "D"), buy(0, peak_price=31), store, demand=[0, 10]).cost == approx(5 * 2 + 0.12)


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (hours(3)[::-1], "runs backwards at 2025-01-01 01:00"),
        (hours(2).append(hours(2)[1:]), "repeats"),
        (pd.DatetimeIndex(["2025-01-01", None]), "no stamp at position 1"),
        (pd.DatetimeIndex([]), "empty"),
        (pd.RangeIndex(3), "must be a DatetimeIndex"),
    ],
)
def test_bad_axes(time, words):
    with pytest.raises(hf.InputError, match=words):
        site(time, buy(1), demand=1).solve()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"weights": [1, 0]}, r"weights\[1\] is 0"),
        ({"weights": 365}, "weights must be a list"),
        ({"weights": [1, 1], "months": [12]}, "months has 1 values for 2 periods"),
        ({"weights": [1, 1], "order": [0, 2]}, r"order\[1\] is 2"),
        ({"weights": [1, 3], "order": [0, 0, 1, 1]}, "Make the two agree"),
    ],
)
def test_bad_periods(keywords, words):
    with pytest.raises(hf.InputError, match=words):
        hf.Timeline.periods([24], **keywords)


def test_blocks_are_counted_from_the_start_of_the_span_or_period():
    spring = pd.date_range("2025-03-29 12:00", periods=7, freq="8h", tz="Europe/Berlin")
    assert hf.Timeline(spring).blocks(24).values.tolist() == [0, 0, 0, 1, 1, 1, 2]
    assert hf.Timeline.periods([3, 9, 1], weights=[1, 1]).blocks(4).values.tolist() == [0, 0, 1, 2, 2, 3]
    with pytest.raises(hf.InputError, match="above 0"):
        hf.Timeline(spring).blocks(0)
