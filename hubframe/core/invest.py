"""Sizes that the solver chooses, and what they cost."""

import math
from typing import Annotated

from hubframe.core.errors import InputError
from hubframe.core.parameters import Parameters, parameter
from hubframe.core.values import Limits, NonNegative, Positive


class Invest(Parameters):
    """A size that the solver chooses.

    ::

        purchase    = cost * size + fixed_cost * built
        yearly cost = purchase * (annuity(interest, lifetime) + maintenance)

    Attributes:
        cost: Purchase cost for each unit of size (kW, kWh or m2).
        lifetime: Years over which the purchase is paid off.
        fixed_cost: Purchase cost that does not depend on the size. Paid only if built.
        min: The smallest size, if built.
        max: The largest size.
        step: If given, the size is a whole number of units of this size.
        maintenance: The share of the purchase that is paid each year.
        required: If true it counts as built, so `min` and `fixed_cost` always apply.
    """

    cost: NonNegative = parameter(kw_only=False)
    lifetime: Positive = parameter(kw_only=False)
    fixed_cost: NonNegative = 0
    min: NonNegative = 0
    max: Annotated[float, Limits(at_least=0, at_most=math.inf)] = math.inf
    step: Positive | None = None
    maintenance: Annotated[float, Limits(at_least=0, at_most=1, note="2 % is 0.02")] = 0
    required: bool = False

    def check(self) -> None:
        if self.min > self.max:
            raise InputError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them or change one.")
        if self.step and self.max > 0:
            smallest = self.step * max(1, math.ceil(self.min / self.step - 1e-9))
            if smallest > self.max * (1 + 1e-9):
                raise InputError(
                    f"no whole number of units of {self.step:g} lies between min ({self.min:g}) "
                    f"and max ({self.max:g}). Change step, min or max."
                )


def annuity(interest: float, years: float) -> float:
    """Return the yearly payment that pays off 1 in `years` years: i / (1 - (1 + i)^-years)."""
    if interest == 0:
        return 1 / years
    return interest / -math.expm1(-years * math.log1p(interest))
