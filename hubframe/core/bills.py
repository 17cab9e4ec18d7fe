"""The monthly bills in which peak prices are paid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True)
class Bills:
    """The monthly bills of a time axis, as `Timeline.bills` gives them.

    Attributes:
        step: Entry i says that the step at position `step[i]` falls in the bill `bill[i]`.
        bill: The bills' numbers, from 0.
        months: How many months each bill counts for. [months]
    """

    step: NDArray[np.intp]
    bill: NDArray[np.intp]
    months: NDArray[np.float64]


def monthly_bills(edges: pd.DatetimeIndex) -> Bills:
    """Return a bill for each calendar month that the steps between these edges touch."""
    hour = pd.Timedelta(hours=1)
    local = edges.tz_localize(None)
    starts = pd.period_range(local[0], local[-1] + pd.DateOffset(months=1), freq="M").start_time
    starts = starts.tz_localize(edges.tz, ambiguous=np.ones(len(starts), bool), nonexistent="shift_forward")
    step_edges = np.asarray((edges - edges[0]) / hour)
    month_edges = np.asarray((starts - edges[0]) / hour)
    # A long step can lie in several months, so cut the span at both kinds of edge.
    cuts = np.union1d(step_edges, month_edges.clip(0, step_edges[-1]))
    step = np.searchsorted(step_edges, cuts[:-1], side="right") - 1
    bill = np.searchsorted(month_edges, cuts[:-1], side="right") - 1
    covered_hours = np.bincount(bill, np.diff(cuts))
    return Bills(step, bill, covered_hours / np.diff(month_edges)[: len(covered_hours)])
