"""What a size that the solver chooses costs and emits. `Invest` and `Component` state the equations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import xarray as xr

from hubframe.components.segments import segment_ends
from hubframe.core.fleet import Fleet
from hubframe.core.invest import annuity
from hubframe.core.terms import Linear

Purchase = tuple[Linear, xr.DataArray]  # a variable, and the price of each of its units


def add_purchase_costs(fleet: Fleet) -> None:
    """Add the costs and embodied emissions of members whose size is an `Invest`."""
    cost_per_size = fleet.gather(lambda component: 0.0 if has_cost_curve(component) else component.size.cost)
    fixed_cost = fleet.gather(lambda component: component.size.fixed_cost)
    _add_costs(fleet, [(fleet.size, cost_per_size), (fleet.built, fixed_cost)])
    if with_curve := fleet.subset(fleet.gather(has_cost_curve)):
        _add_costs(with_curve, _add_cost_curve(with_curve))
    yearly_emissions = fleet.gather(lambda component: component.size.embodied_emissions / component.size.lifetime)
    if yearly_emissions.values.any():
        fleet.add_emissions(fleet.size, yearly_emissions, per="year")


def has_cost_curve(component: Any) -> bool:
    return isinstance(getattr(component.size, "cost", None), Mapping)


def _add_costs(fleet: Fleet, purchases: list[Purchase]) -> None:
    yearly_shares = {
        "investment": fleet.gather(lambda component: annuity(fleet.interest, component.size.lifetime)),
        "maintenance": fleet.gather(lambda component: component.size.maintenance),
    }
    priced = [(amount, price) for amount, price in purchases if price.values.any()]
    for amount, price in priced:
        fleet.add_investment(amount, price)
    for category, share in yearly_shares.items():
        if share.values.any():
            for amount, price in priced:
                fleet.add_cost(category, amount, price * share, per="year")


def _add_cost_curve(fleet: Fleet) -> list[Purchase]:
    """Choose one range of the cost curve, and a position in it from 0 to 1."""
    low_size, high_size = segment_ends(fleet, lambda component: sorted(component.size.cost), "range")
    low_cost, high_cost = segment_ends(fleet, lambda component: sorted(component.size.cost.values()), "range")
    ranges = low_size.indexes["range"]
    chosen = fleet.add_variable("cost_range", upper=(high_size > 0).astype(float), over=[ranges], kind="binary")
    position = fleet.add_variable("place_in_range", over=[ranges])
    size = fleet.total((chosen, low_size), (position, high_size - low_size)).sum("range")
    fleet.add_constraint(
        "one_cost_range", fleet.total((chosen.sum("range"), 1), (fleet.built, -1)) == 0, definition=True
    )
    fleet.add_constraint("place_in_range", fleet.total((position, 1), (chosen, -1)) <= 0, definition=True)
    fleet.add_constraint("size_on_cost_curve", fleet.total((size, 1), (fleet.size, -1)) == 0, definition=True)
    return [(chosen, low_cost), (position, high_cost - low_cost)]
