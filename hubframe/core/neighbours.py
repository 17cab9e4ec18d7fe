"""Variables of another component in the same building; see `Fleet.neighbour`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import linopy
import pandas as pd
import xarray as xr

from hubframe.core.builder import Member, ModelBuilder
from hubframe.core.errors import InputError, suggest
from hubframe.core.terms import grid_of, weighted_sum


def find_neighbours(
    builder: ModelBuilder, members: Sequence[Member], field: str, name: str, role: str | None, carrier: str | None
) -> list[Member]:
    """Return the component that each member's `field` names, once it is known to fit."""
    by_name = {(member.owner, member.component.name): member for member in builder.members}
    fleets_with_quantity = {output.fleet for output in builder.outputs if output.name == name}

    def misfit(member: Member, neighbour: Member) -> str | None:
        if carrier and (member.owner, str(getattr(member.component, carrier))) not in neighbour.ports:
            return f"has no flow of its {carrier}"
        if role not in (None, neighbour.component.role):
            return f"is no {role}"
        if builder.fleet_of.get(neighbour.number) not in fleets_with_quantity:
            return f"has no {name!r}"
        return None

    neighbours = []
    for member in members:
        wanted = getattr(member.component, field)
        place = f"{member.place}: {field}"
        neighbour = by_name.get((member.owner, wanted))
        if neighbour is None:
            known = [component_name for owner, component_name in by_name if owner == member.owner]
            raise InputError(f"{place} is {wanted!r}, which its building does not have. {suggest(wanted, known)}")
        if reason := misfit(member, neighbour):
            raise InputError(f"{place} is {neighbour.component}, which {reason}. Name one that fits.")
        neighbours.append(neighbour)
    return neighbours


def quantity_of_neighbours(
    builder: ModelBuilder, neighbours: Sequence[Member], name: str, labels: pd.Index
) -> linopy.LinearExpression:
    """Return the neighbours' quantity `name`, which may come from several fleets, under the members' `labels`."""
    neighbour_labels = pd.Index([neighbour.label for neighbour in neighbours])
    pairs = []
    for output in builder.outputs:
        if output.name != name or callable(output.quantity):
            continue
        quantity: Any = output.quantity
        positions = grid_of(quantity).indexes["component"].get_indexer(neighbour_labels)
        is_in_fleet = positions >= 0
        if is_in_fleet.any():
            relabelled = quantity.isel(component=positions.clip(min=0)).assign_coords(component=labels)
            pairs.append((relabelled, xr.DataArray(is_in_fleet.astype(float), [labels])))
    return weighted_sum(builder.model, pairs)
