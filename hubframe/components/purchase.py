"""What a size that the solver chooses costs and emits. `Invest` and `Component` state the equations."""

from __future__ import annotations

from collections.abc import Mapping

import xarray as xr

from hubframe.components.segments import segment_ends
from hubframe.core.fleet import Fleet
from hubframe.core.invest import annuity
from hubframe.core.terms import Linear


def charge_purchases(fleet: Fleet) -> None:
    """Add the costs and embodied emissions of members whose size is an `Invest`."""
    is_curve = fleet.gather(lambda component: isinstance(component.size.cost, Mapping))
    per_size = fleet.gather(lambda component: 0.0 if isinstance(component.size.cost, Mapping) else component.size.cost)
    _pay(fleet, (fleet.size, per_size), (fleet.built, fleet.gather(lambda component: component.size.fixed_cost)))
    if scaled := fleet.subset(is_curve):
        _pay(scaled, *_along_curve(scaled))
    yearly = fleet.gather(lambda component: component.size.embodied_emissions / component.size.lifetime)
    if yearly.values.any():
        fleet.add_emissions(fleet.size, yearly, per="year")


def _pay(fleet: Fleet, *purchases: tuple[Linear, xr.DataArray]) -> None:
    shares = {
        "investment": fleet.gather(lambda component: annuity(fleet.interest, component.size.lifetime)),
        "maintenance": fleet.gather(lambda component: component.size.maintenance),
    }
    for amount, price in purchases:
        if price.values.any():
            fleet.add_investment(amount, price)
    for category, share in shares.items():
        for amount, price in purchases:
            if price.values.any() and share.values.any():
                fleet.add_cost(category, amount, price * share, per="year")


def _along_curve(fleet: Fleet) -> list[tuple[Linear, xr.DataArray]]:
    """Choose one range of the cost curve, and a place in it from 0 to 1."""
    low, high = segment_ends(fleet, lambda component: sorted(component.size.cost), "range")
    cheap, dear = segment_ends(fleet, lambda component: sorted(component.size.cost.values()), "range")
    ranges = low.indexes["range"]
    chosen = fleet.add_variable("cost_range", upper=1.0 * (high > 0), over=[ranges], kind="binary")
    place = fleet.add_variable("place_in_range", over=[ranges])
    fleet.add_constraint("one_cost_range", fleet.total((chosen.sum("range"), 1), (fleet.built, -1)) == 0)
    fleet.add_constraint("place_in_range", fleet.total((place, 1), (chosen, -1)) <= 0)
    size = fleet.total((chosen, low), (place, high - low)).sum("range")
    fleet.add_constraint("size_on_cost_curve", fleet.total((size, 1), (fleet.size, -1)) == 0)
    return [(chosen, cheap), (place, dear - cheap)]
