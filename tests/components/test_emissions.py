"""Emission caps and the emissions objective."""

import pytest
from helpers import buy, heat, hours, over, site
from pytest import approx

import hubframe as hf


def two_homes(cap_of_a=None):
    """Each needs 10 kWh. Clean heat costs 1 more than dirty in A, and 3 more in B."""
    homes = [
        hf.Building(name, demand={heat: 10}, max_emissions=cap).add(
            buy(1, name="dirty", emissions=2), buy(price, name="clean")
        )
        for name, price, cap in (("A", 2, cap_of_a), ("B", 4, None))
    ]
    return hf.District(hours(1)).add(*homes)


def test_a_district_cap_is_met_where_that_is_cheapest():
    result = two_homes().solve(max_emissions=16)
    assert result.cost == approx(20 + 10 * 1 + 2 * 3)
    assert result.emissions_by_building.to_dict() == approx({"A": 0, "B": 16})


def test_a_building_cap_binds_that_building_only():
    assert two_homes(cap_of_a=5).solve().emissions_by_building.to_dict() == approx({"A": 5, "B": 20})


def test_caps_as_shares_of_a_reference():
    reference = two_homes().solve()
    assert two_homes().solve(max_emissions=hf.Share(0.4, of=reference)).emissions == approx(16)
    assert two_homes(hf.Share(0.25, of=reference)).solve().emissions == approx(5 + 20)
    assert two_homes(hf.Share(0.25, of=8)).solve().emissions == approx(2 + 20)


def test_a_reference_must_match():
    reference = two_homes().solve()
    with pytest.raises(hf.InputError, match=r"'site'.*without this building"):
        site(1, buy(1), max_emissions=hf.Share(1, of=reference)).solve()
    with pytest.raises(hf.InputError, match="same span"):
        site(2, buy(1)).solve(max_emissions=hf.Share(1, of=reference))


def test_a_cap_given_to_one_solve_does_not_stay():
    problem = two_homes().build()
    assert (problem.solve(max_emissions=0).cost, problem.solve().cost) == approx((60, 20))


def test_the_cheapest_among_the_cleanest():
    """Both clean supplies emit the same, and size emits nothing: only the second stage tells them apart."""
    clean = [buy(price, name=f"clean {price}", emissions=1, size=over(1, 1, fixed_cost=2)) for price in (9, 5, 7)]
    result = site(1, buy(1, emissions=3), *clean, demand=10).solve(objective="emissions")
    assert (result.emissions, result.cost) == approx((10, 50 + 10 + 2))


def test_an_unreachable_cap_says_what_can_be_reached():
    with pytest.raises(hf.InfeasibleError, match=r"district's max_emissions of 5 kg.*least possible is 20 kg"):
        site(1, buy(1, emissions=2), demand=10).solve(max_emissions=5)
    with pytest.raises(hf.InfeasibleError, match=r"Building 'site', max_emissions of 5 kg.*is 20 kg"):
        site(1, buy(1, emissions=2), demand=10, max_emissions=5).solve()


def test_a_negative_cap_on_a_district_without_emissions_cannot_be_met():
    """Its row has no term, and linopy would drop it."""
    with pytest.raises(hf.InfeasibleError, match="least possible is 0 kg"):
        site(1, buy(1), demand=1, max_emissions=-1).solve()
