"""A limit on how unevenly a building uses the grid."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from hubframe.components.component import Component, Size
from hubframe.core.errors import InputError
from hubframe.core.fields import derived
from hubframe.core.fleet import Fleet
from hubframe.core.resampling import Resampling
from hubframe.core.value_ranges import Limits, VaryingShare


class GenerationMultiple(Component):
    """Keeps each day's largest net flow through a grid connection within `limit` times that day's mean flow.

    With net = bought - sold, the exact form has a binary in each step that forbids buying and selling at once::

        |net[t]| <= limit * mean over the day of (bought + sold)                       (exact)
        |net[t]| <= limit * mean over the day of (-net if exporting else net)          (linear)

    In the linear form, a flow in the unexpected direction lowers the mean. So it never allows more than the
    exact form. Without an export the two forms are the same.

    Args:
        limit: The highest ratio of a day's peak flow to its mean flow. [-]
        bought: The name of the building's `Import`.
        sold: The name of its `Export`, if it has one.
        exact: Whether to use the exact form instead of the linear one.
        exporting: For the linear form: 1 in the steps in which the building is expected to export, and else 0. [-]

    References:
        Stadler et al. (2018). Contribution of model predictive control in the integration of renewable energy
        sources within the built environment. Frontiers in Energy Research 6. doi:10.3389/fenrg.2018.00022
    """

    limit: Annotated[float, Limits(at_least=1)]
    bought: str
    sold: str | None = None
    exact: bool = False
    exporting: Annotated[VaryingShare, Resampling("rounded")] = 0
    size: Size = derived(lambda self: 1)

    unit: ClassVar[str] = ""
    role: ClassVar[str] = "limit"
    reads_neighbours: ClassVar[bool] = True

    def check(self) -> None:
        super().check()
        if np.any(self.exporting) and (self.exact or self.sold is None):
            raise InputError("exporting is only for the linear form with an export. Remove it.")

    @property
    def _form(self) -> str:
        if self.sold is None:
            return "buying"
        return "exact" if self.exact else "linear"

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        days = pd.RangeIndex(int(fleet.timeline.day.max()) + 1, name="day")
        fleet.add_variable("peak", over=[days])
        for form, group in fleet.grouped("_form"):
            _limit_peaks(group, form)


def _limit_peaks(fleet: Fleet, form: str) -> None:
    """Add the constraints of the members that have this form."""
    timeline = fleet.timeline
    day = timeline.day.values
    bought = fleet.neighbour("bought", "flow", role="import")
    sold: Any = 0.0 if form == "buying" else fleet.neighbour("sold", "flow", role="export")
    net = fleet.total((bought, 1), (sold, -1))
    peak = fleet.peak.isel(day=day).rename(day="time").assign_coords(time=timeline.index.rename("time"))
    fleet.add_constraint(f"peak_bought_{form}", fleet.total((net, 1), (peak, -1)) <= 0, definition=True)
    if form != "buying":
        fleet.add_constraint(f"peak_sold_{form}", fleet.total((net, -1), (peak, -1)) <= 0, definition=True)

    if form == "exact":
        selling = fleet.add_variable("selling", kind="binary")
        fleet.add_constraint("only_sold", bought <= 0, only_if=selling, definition=True)
        fleet.add_constraint("only_bought", sold <= 0, unless=selling, definition=True)
        absolute_flow = fleet.total((bought, 1), (sold, 1))
    else:
        expected_sign = 1 - 2 * fleet.exporting
        absolute_flow = fleet.total((net, expected_sign))
    share_of_day = timeline.duration / np.bincount(day, timeline.duration.values)[day]
    daily_mean = fleet.total((absolute_flow, share_of_day)).groupby(timeline.day).sum()
    excess = fleet.total((fleet.peak, 1), (daily_mean, -fleet.limit))
    fleet.add_constraint(f"generation_multiple_{form}", excess <= 0, parameter="its limit", unit="kW")
