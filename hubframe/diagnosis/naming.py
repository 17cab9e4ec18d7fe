"""Rows and columns of the model, in the user's terms."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import join_with_commas
from hubframe.core.timeline import Timeline
from hubframe.model.formulation import Formulation


def name_row(formulation: Formulation, label: int, *, when: bool = True) -> str:
    """Name the constraint with this label."""
    return _name(formulation, formulation.builder.model.constraints, "constraint", label, when)


def name_column(formulation: Formulation, label: int, *, when: bool = True) -> str:
    """Name the variable with this label."""
    return _name(formulation, formulation.builder.model.variables, "variable", label, when)


def _name(formulation: Formulation, container: Any, word: str, label: int, when: bool) -> str:
    builder = formulation.builder
    for name, item in container.items():
        if not item.range[0] <= label < item.range[1]:
            continue
        labels = item.labels
        at = dict(zip(labels.dims, np.unravel_index(label - item.range[0], labels.shape), strict=True))
        moment = (
            f" at {builder.timeline.label(at['time'])}"
            if when and "time" in at and _on_axis(labels, builder.timeline)
            else ""
        )
        if name == "balance":
            return "Building {!r}, the balance of {!r}".format(*builder.balances[at["balance"]]) + moment
        if name == "district_investment":
            return "The district's max_investment"
        if name in ("roof_area", "max_emissions", "max_investment"):
            return f"Building {labels.indexes['building'][at['building']]!r}, {name}"
        own = labels.indexes["component"][at["component"]] if "component" in at else None
        for member in builder.members:
            if member.label == own:
                short = name.split(".", 1)[-1] if name.startswith(type(member.component).__name__) else name
                return f"{member.place}, {word} {short!r}{moment}"
        return f"The {word} {name!r}{moment}"
    return "The district's max_emissions, or a switched constraint"


def _on_axis(labels: Any, timeline: Timeline) -> bool:
    return bool(labels.sizes["time"] == len(timeline))


def name_steps(timeline: Timeline, flags: NDArray[np.bool_]) -> str:
    """Name the steps that are flagged, as runs."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]])))
    runs = [
        timeline.label(start) + (f" to {timeline.label(end - 1)}" if end - start > 1 else "")
        for start, end in edges.reshape(-1, 2)
    ]
    return f"in {flags.sum():,} steps ({join_with_commas(runs, 3)})" if flags.sum() > 1 else f"at {runs[0]}"


def figure(value: float) -> str:
    """Write a number with about four digits, and without an exponent where that is easy to read."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
