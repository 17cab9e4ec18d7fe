"""Least emissions, tight caps and ranges of sizes, against all combinations of a few supplies."""

import itertools

import numpy as np
import pytest
import scipy.optimize
from helpers import buy, over, seeds, site
from pytest import approx

import hubframe as hf


class Supplies:
    """Two to four supplies with fixed costs for one building, and each combination of them as a linear program."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        count = random.integers(2, 5)
        self.steps = int(random.integers(1, 4))
        self.load = 10 ** random.uniform(0, 3)
        self.price = random.uniform(1, 4, count)
        self.kg = random.choice([0.05, 0.1, 0.2, 0.3], count)
        self.fixed_cost = random.uniform(0.1, 0.8, count) * self.load
        self.size_cost = random.choice([0, 0, 0.5], count)
        self.largest = self.load * np.append(2, random.choice([0.6, 1.5, 1000], count - 1))

    def district(self):
        supplies = []
        for number, price in enumerate(self.price):
            size = over(
                self.steps, self.size_cost[number], fixed_cost=self.fixed_cost[number], max=self.largest[number]
            )
            supplies.append(buy(price, name=f"S{number}", emissions=self.kg[number], size=size))
        return site(self.steps, *supplies, demand=self.load)

    @property
    def costs(self):
        """The cost of each flow, and then of each size."""
        return np.append(self.steps * self.price, self.size_cost)

    @property
    def emissions(self):
        return np.append(self.steps * self.kg, 0 * self.kg)

    def least(self, weights, *, with_fixed_costs=False, max_cost=1e12, max_emissions=1e12):
        count = len(self.price)
        within_size = np.hstack([np.eye(count), -np.eye(count)])
        found = []
        for built in itertools.product([0, 1], repeat=count):
            fixed_cost = self.fixed_cost @ built
            answer = scipy.optimize.linprog(
                weights,
                A_ub=np.vstack([within_size, self.costs, self.emissions]),
                b_ub=[*np.zeros(count), max_cost - fixed_cost, max_emissions],
                A_eq=[np.repeat([1, 0], count)],
                b_eq=[self.load],
                bounds=[(0, largest) for largest in np.tile(self.largest * built, 2)],
            )
            if answer.success:
                found.append(answer.fun + with_fixed_costs * fixed_cost)
        return min(found)


def test_the_cleanest_design_pays_only_for_what_it_uses():
    """Only the third supply reaches the least emissions: 10 kWh x 3.5, and its fixed cost of 4."""
    options = [(1.2, 0.2, 6), (2.1, 0.1, 4), (3.5, 0.05, 4)]
    supplies = [buy(price, name=str(kg), emissions=kg, size=over(1, fixed_cost=fixed)) for price, kg, fixed in options]
    district = site(1, *supplies, demand=10)
    assert district.solve(objective="emissions").cost == approx(39)
    assert district.solve(max_emissions=0.5).cost == approx(39)
    assert hf.front(district, points=2)["cost"][-1] == approx(39)


@pytest.mark.parametrize("seed", seeds(12, quick=range(4)))
def test_the_cost_at_the_least_emissions(seed):
    supplies = Supplies(seed)
    lowest = supplies.least(supplies.emissions)
    cost = supplies.least(supplies.costs, with_fixed_costs=True, max_emissions=lowest * (1 + 1e-9))
    problem = supplies.district().build()
    assert problem.solve(objective="emissions", gap=0).cost == approx(cost, rel=1e-5)
    for room in (0, 1e-9, 1e-8, 1e-7):
        assert problem.solve(max_emissions=lowest * (1 + room), gap=0).cost == approx(cost, rel=1e-5)


@pytest.mark.parametrize("within", [0, 0.2])
@pytest.mark.parametrize("seed", seeds(6, quick=(0,)))
def test_the_range_of_each_size(seed, within):
    supplies = Supplies(seed)
    max_cost = supplies.least(supplies.costs, with_fixed_costs=True) * (1 + max(within, 1e-9))
    sizes = np.eye(len(supplies.costs))[len(supplies.price) :]
    ranges = [[sign * supplies.least(sign * size, max_cost=max_cost) for sign in (1, -1)] for size in sizes]
    found = hf.alternatives(supplies.district(), within, gap=0, cores=1)
    assert found[["smallest", "largest"]].to_numpy() == approx(np.array(ranges), rel=1e-5, abs=1e-4 * supplies.load)
