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
    everyone = {(each.owner, each.component.name): each for each in builder.members}
    fleets, found = {each.fleet for each in builder.records if each.name == name}, []
    for member in members:
        wanted, place = getattr(member.component, field), f"{member.place}: {field}"
        if (other := everyone.get((member.owner, wanted))) is None:
            known = [own for owner, own in everyone if owner == member.owner]
            raise InputError(f"{place} is {wanted!r}, which its building does not have. {suggest(wanted, known)}")
        faults = {
            f"has no flow of its {carrier}": carrier
            and (member.owner, str(getattr(member.component, carrier))) not in other.ports,
            f"is no {role}": role not in (None, other.component.role),
            f"has no {name!r}": builder.fleet_of.get(other.number) not in fleets,
        }
        if fault := next((words for words, holds in faults.items() if holds), None):
            raise InputError(f"{place} is {other.component}, which {fault}. Name one that fits.")
        found.append(other)
    return found


def of_neighbours(
    builder: ModelBuilder, others: Sequence[Member], name: str, labels: pd.Index
) -> linopy.LinearExpression:
    """Return the others' quantity `name`, which may come from several fleets, under the members' `labels`."""
    parts, wanted = [], pd.Index([other.label for other in others])
    for record in (each for each in builder.records if each.name == name and not callable(each.quantity)):
        quantity: Any = record.quantity
        at = grid_of(quantity).indexes["component"].get_indexer(wanted)
        if (at >= 0).any():
            picked = quantity.isel(component=at.clip(min=0)).assign_coords(component=labels)
            parts.append((picked, xr.DataArray(1.0 * (at >= 0), [labels])))
    return weighted_sum(builder.model, parts)
