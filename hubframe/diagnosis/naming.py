"""Rows and columns of the model, in the user's terms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hubframe.core.builder import ModelBuilder
from hubframe.core.errors import join_with_commas
from hubframe.core.linopy_adapter import label_slice
from hubframe.core.timeline import Timeline
from hubframe.model.formulation import Formulation

MAX_NAMED_RUNS = 3


@dataclass(frozen=True)
class Place:
    """Where a row or a column lies.

    Attributes:
        owner: The building or the component, if it has one.
        item: The constraint or the variable.
        step: Such as " at 2025-01-01 06:00", if it has one.
    """

    owner: str
    item: str
    step: str = ""

    @property
    def in_any_step(self) -> str:
        return ", ".join(filter(None, [self.owner, self.item]))

    def __str__(self) -> str:
        return self.in_any_step + self.step


def place_of_row(formulation: Formulation, label: int) -> Place:
    """Locate the constraint with this label."""
    return _locate(formulation.builder, formulation.builder.model.constraints, "constraint", label)


def place_of_column(formulation: Formulation, label: int) -> Place:
    """Locate the variable with this label."""
    return _locate(formulation.builder, formulation.builder.model.variables, "variable", label)


def _locate(builder: ModelBuilder, container: Any, item_type: str, label: int) -> Place:
    for name, item in container.items():
        span = label_slice(item)
        if span.start <= label < span.stop:
            labels = item.labels
            positions = np.unravel_index(label - span.start, labels.shape)
            return _place(builder, name, item_type, labels, dict(zip(labels.dims, positions, strict=True)))
    # Such rows are added after the model has been read.
    return Place("", "The district's max_emissions, or an indicator constraint")


def _place(builder: ModelBuilder, name: str, item_type: str, labels: Any, position: dict[str, Any]) -> Place:
    step = ""
    if labels.sizes.get("time") == len(builder.timeline):
        step = f" at {builder.timeline.label(position['time'])}"
    if name == "balance":
        building, carrier = builder.balances[position["balance"]]
        return Place(f"Building {building!r}", f"the balance of {carrier!r}", step)
    if name == "district_investment":
        return Place("", "The district's max_investment")
    if name in ("roof_area", "max_emissions", "max_investment"):
        return Place(f"Building {labels.indexes['building'][position['building']]!r}", name)
    member_label = labels.indexes["component"][position["component"]] if "component" in position else None
    for member in builder.members:
        if member.label == member_label:
            short_name = name.removeprefix(f"{builder.fleet_of[member.number]}.")
            return Place(member.place, f"{item_type} {short_name!r}", step)
    return Place("", f"The {item_type} {name!r}", step)


def name_steps(timeline: Timeline, flags: NDArray[np.bool_]) -> str:
    """Name the steps that are flagged, as runs of consecutive steps."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]])))
    runs = []
    for start, end in edges.reshape(-1, 2):
        first = timeline.label(start)
        runs.append(first if end - start == 1 else f"{first} to {timeline.label(end - 1)}")
    if flags.sum() == 1:
        return f"at {runs[0]}"
    return f"in {flags.sum():,} steps ({join_with_commas(runs, MAX_NAMED_RUNS)})"


def format_number(value: float) -> str:
    """Write a number with about four digits, and without an exponent where that is easy to read."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
