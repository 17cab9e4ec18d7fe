"""A limit on how unevenly a building uses the grid."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from hubframe.components.component import Component, Size
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import Limits, VaryingShare


class GenerationMultiple(Component):
    """Keeps each day's largest net flow through a grid connection within `limit` times that day's mean one.

    With net = bought - sold, the exact form has a binary in each step that forbids buying and selling at once::

        |net[t]| <= limit * mean over the day of (bought + sold)                       (exact)
        |net[t]| <= limit * mean over the day of (-net if exporting else net)          (linear)

    The linear form counts a flow in the unexpected direction against the mean, so it never allows more than
    the exact one. Without an export the two are the same.

    Attributes:
        bought: The name of the building's `Import`.
        sold: The name of its `Export`, if any.
        exporting: For the linear form: 1 in the steps in which it is expected to export, and else 0.
    """

    limit: Annotated[float, Limits(at_least=1)]
    bought: str
    sold: str | None = None
    exact: bool = False
    exporting: VaryingShare = 0
    size: Size = derived(lambda self: 1)

    unit: ClassVar[str] = ""
    role: ClassVar[str] = "limit"
    reads_neighbours: ClassVar[bool] = True

    def check(self) -> None:
        super().check()
        if np.any(self.exporting) and (self.exact or self.sold is None):
            raise InputError("exporting is for the linear form with an export. Drop it.")

    @property
    def _form(self) -> str:
        return "buying" if self.sold is None else "exact" if self.exact else "linear"

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        timeline = fleet.timeline
        days, steps = pd.RangeIndex(int(timeline.day.max()) + 1, name="day"), timeline.index.rename("time")
        fleet.add_variable("peak", over=[days])
        for form, own in fleet.grouped("_form"):
            bought = own.neighbour("bought", "flow", role="import")
            sold: Any = 0.0 if form == "buying" else own.neighbour("sold", "flow", role="export")
            net = own.total((bought, 1), (sold, -1))
            peak = own.peak.isel(day=timeline.day.values).rename(day="time").assign_coords(time=steps)
            for word, sign in (("bought", 1), ("sold", -1))[: 1 + (form != "buying")]:
                own.add_constraint(f"peak_{word}_{form}", own.total((net, sign), (peak, -1)) <= 0)
            counted = own.total((net, 1 - 2 * own.exporting))
            if form == "exact":
                selling, counted = own.add_variable("selling", kind="binary"), own.total((bought, 1), (sold, 1))
                own.add_constraint("only_sold", bought <= 0, only_if=selling)
                own.add_constraint("only_bought", sold <= 0, unless=selling)
            share = timeline.duration / np.bincount(timeline.day.values, timeline.duration.values)[timeline.day.values]
            mean = own.total((counted, share)).groupby(timeline.day).sum()
            own.add_constraint(f"generation_multiple_{form}", own.total((own.peak, 1), (mean, -own.limit)) <= 0)
