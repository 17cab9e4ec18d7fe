"""Sizes that the solver chooses, and what they cost."""

import math
from collections.abc import Mapping
from typing import Annotated

from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.parameters import Parameters
from hubframe.core.value_ranges import Limits, NonNegative, Positive


class Invest(Parameters):
    """A size that the solver chooses.

    ::

        purchase    = cost * size + fixed_cost * built
        yearly cost = purchase * (annuity(interest, lifetime) + maintenance)

    Args:
        cost: The purchase cost (CAPEX) of each unit of size. For economies of scale, give a dict
            `{size: purchase cost}`. It is linear between the points, and no size outside them is built.
            [money per kW, kWh or m2]
        lifetime: The time over which the purchase is paid off. [years]
        fixed_cost: The purchase cost that does not depend on the size. It is paid only if built. [money]
        min: The smallest size, if built. [kW, kWh or m2]
        max: The largest size. [kW, kWh or m2]
        step: If given, the size is a whole number of units of this size. [kW, kWh or m2]
        maintenance: The fixed OPEX: the share of the purchase that is paid each year. [1/year]
        required: Whether it must be built, so that `min` and `fixed_cost` always apply.
        embodied_emissions: Those of each unit of size, spread evenly over the lifetime. [kg CO2 per kW, kWh or m2]

    Examples:
        A boiler of 50 kW at 100 for each kW, paid off over 20 years without interest:

        >>> boiler = hf.ElectricHeater("boiler", size=hf.Invest(cost=100, lifetime=20))
        >>> house = hf.Building("house", demand={hf.carriers.heat: 50})
        >>> house = house.add(boiler, hf.Grid("grid", price=0, emissions=0))
        >>> result = hf.District(pd.date_range("2025", periods=365, freq="D")).add(house).solve()
        >>> round(result.investment), round(result.cost)
        (5000, 250)
    """

    cost: NonNegative | Mapping[NonNegative, NonNegative] = parameter(kw_only=False)
    lifetime: Positive = parameter(kw_only=False)
    fixed_cost: NonNegative = 0
    min: NonNegative = 0
    max: Annotated[float, Limits(at_least=0, at_most=math.inf)] = math.inf
    step: Positive | None = None
    maintenance: Annotated[float, Limits(at_least=0, at_most=1, note="2 % is 0.02")] = 0
    required: bool = False
    embodied_emissions: NonNegative = 0

    @property
    def smallest(self) -> float:
        """The smallest size that can be built."""
        return max(self.min, min(self.cost)) if isinstance(self.cost, Mapping) else self.min

    @property
    def largest(self) -> float:
        """The largest size that can be built."""
        return min(self.max, max(self.cost)) if isinstance(self.cost, Mapping) else self.max

    def check(self) -> None:
        if self.min > self.max:
            raise InputError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them or change one.")
        if isinstance(self.cost, Mapping):
            purchases = [self.cost[size] for size in sorted(self.cost)]
            if len(purchases) < 2 or purchases != sorted(purchases):
                raise InputError(
                    "cost needs two or more points, each a size and its whole purchase cost, which rises with it."
                )
            if self.smallest > self.largest:
                raise InputError("no size of the cost curve lies between min and max. Widen them, or add points.")
        check_step(self, self.step)


def check_step(size: Invest, step: float | None) -> None:
    """Refuse a step of which no whole number can be built."""
    if not step or size.largest == 0:
        return
    fewest_units = max(1, math.ceil(size.smallest / step - 1e-9))
    if step * fewest_units > size.largest * (1 + 1e-9):
        raise InputError(
            f"no whole number of units of {step:g} lies between min ({size.smallest:g}) "
            f"and max ({size.largest:g}). Change the unit, min or max."
        )


def annuity(interest: float, years: float) -> float:
    """Return the capital recovery factor, the yearly payment that pays off 1: i / (1 - (1 + i)^-years).

    Args:
        interest: The interest rate i, such as 0.03. [1/year]
        years: The time over which it is paid off. [years]

    Examples:
        >>> round(hf.annuity(0.05, 10), 4)
        0.1295
    """
    if interest == 0:
        return 1 / years
    return interest / -math.expm1(-years * math.log1p(interest))
