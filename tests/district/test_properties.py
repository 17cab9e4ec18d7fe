"""Seeded random districts, against laws that hold for all of them and against brute force."""

import itertools

import numpy as np
import pytest
from helpers import boiler, buy, gas, heat, hours, over, seeds, solve
from pytest import approx
from random_districts import random_district

import hubframe as hf

pytestmark = pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")


@pytest.mark.parametrize("seed", seeds(6, quick=(1, 3)))
def test_balances_close_and_scale_does_not_matter(seed):
    result = random_district(seed).solve(gap=0)
    data = result.dataset
    for building, carrier, demand in zip(
        data.balance_building.values, data.balance_carrier.values, data.demand.values, strict=True
    ):
        ports = (data.port_building.values == building) & (data.port_carrier.values == carrier)
        assert data.flow.values[ports].sum(axis=0) == approx(demand, abs=1e-6)
    scale = [1e-3, 1e6][seed % 2]
    assert random_district(seed, scale).solve(gap=0).cost == approx(result.cost * scale, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_sized_on_off_unit_matches_brute_force(seed):
    random = np.random.default_rng(seed)
    demand, share, per_kw, fixed = random.uniform(1, 20, 6), random.uniform(0.2, 0.8), *random.uniform(0, [8, 60])

    def cost(size):
        served = np.where(demand >= share * size - 1e-9, np.minimum(demand, size), 0)
        return per_kw * size + fixed * (size > 0) + served.sum() + 5 * (demand - served).sum()

    # The cost is piecewise linear in the size, with corners at these points.
    expected = min(map(cost, itertools.chain([0], demand, demand / share)))
    unit = boiler(size=over(6, per_kw, fixed_cost=fixed), min_load=share)
    assert solve(hours(6), buy(1, gas), unit, hf.Import("backup", heat, price=5), demand=demand).cost == approx(
        expected
    )
