"""Shorter time axes: longer steps, or typical periods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import networkx as nx
import numpy as np
import pandas as pd

from hubframe.core.errors import InputError, import_extra
from hubframe.core.timeline import Timeline, standing_for
from hubframe.core.validation import number, varying
from hubframe.core.value_ranges import Limits, Varying
from hubframe.district.district import District
from hubframe.solving.program import Floats
from hubframe.studies.copies import checked_district, copied

Peaks = Literal["systems", "district"] | None


def resampled(district: District, step_hours: float) -> District:
    """Return the district on steps of `step_hours`. Each series becomes its mean over a step, which keeps energy."""
    calendar = _calendar(district, "resampled")
    length, elapsed = number(step_hours, Limits(above=0), "resampled: step_hours"), calendar.elapsed.values
    step = ((elapsed + 1e-9) // length).astype(np.intp)
    first = np.flatnonzero(np.diff(step, prepend=-1))
    if not np.allclose(elapsed[first], length * np.arange(len(first))):
        raise InputError(
            f"resampled: steps of {length:g} h do not begin on steps of the time axis. Give a multiple of those."
        )
    weights = calendar.duration.values

    def mean(values: Floats) -> Floats:
        return (np.bincount(step, values * weights) / np.bincount(step, weights)).clip(values.min(), values.max())

    coarse = Timeline(pd.DatetimeIndex(calendar.index[first]), end=calendar.end)
    return copied(district, mean, standing_for(coarse, calendar, step))


def typical_periods(
    district: District,
    count: int,
    *,
    period_hours: float = 24,
    peaks: Peaks = "systems",
    extremes: Sequence[Varying] = (),
) -> District:
    """Return the district on `count` typical periods of `period_hours`, plus those that hold its peaks.

    tsam clusters all time series together, picks real periods, and rescales them to keep each
    series' mean. Stores stay linked over the real order, and peak charges follow the real months.

    Args:
        peaks: Whose coincident demand peaks get a period of their own: those of each set of
            buildings that links join ("systems"), only those of the whole "district", or None.
        extremes: More series whose highest value gets a period of its own, such as the outdoor temperature.
    """
    calendar, tsam = _calendar(district, "typical_periods"), import_extra("tsam", "periods")
    step = float(calendar.duration[0])
    length = number(period_hours, Limits(above=0), "typical_periods: period_hours") / step
    if not np.allclose(calendar.duration, step) or not length.is_integer() or len(calendar) % length:
        raise InputError(
            f"typical_periods: the time axis must be whole periods of {period_hours:g} h, in equal steps. "
            "Cut or resample it."
        )
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(calendar) / length:
        raise InputError(
            f"typical_periods: count is {count!r}. Give a whole number from 1 to {len(calendar) / length:g}."
        )
    if peaks not in ("systems", "district", None):
        raise InputError(f"typical_periods: peaks is {peaks!r}. Give 'systems', 'district' or None.")

    series: dict[bytes, Floats] = {}  # a series that many components share counts once

    def note(values: Floats) -> Floats:
        return series.setdefault(values.tobytes(), values)

    copied(district, note)
    names = {key: str(position) for position, (key, values) in enumerate(series.items()) if np.ptp(values)}
    marked = [
        each for given in extremes if np.ptp(each := varying(given, Limits(), "typical_periods: extremes", calendar))
    ]
    totals = {
        f"peak {position}": total for position, total in enumerate([*_coincident_demands(district, peaks), *marked])
    }
    table = pd.DataFrame(
        {name: series[key] for key, name in names.items()} | totals or {"none": np.zeros(len(calendar))}
    )
    found = tsam.aggregate(
        table.set_axis(pd.date_range("2001", periods=len(table), freq=pd.Timedelta(hours=step))),
        int(count),
        period_duration=period_hours,
        temporal_resolution=step,
        extremes=tsam.ExtremeConfig(max_value=list(totals)) if totals else None,
        weights=dict.fromkeys(totals, 1e-3) or None,  # they only mark the peaks
        rescale_exclude_columns=[name for key, name in names.items() if _is_schedule(series[key])] or None,
    )
    # A cluster that lost its only period to the peaks stands for nothing.
    used, order = np.unique(found.cluster_assignments, return_inverse=True)
    typical = found.cluster_representatives.loc[used]

    def reduced(values: Floats) -> Floats:
        if (name := names.get(values.tobytes())) is None:
            return np.full(len(typical), values[0])
        own = typical[name].to_numpy().clip(values.min(), values.max())
        return own.round() if _is_schedule(values) else own

    periods = Timeline.periods([step] * int(length), weights=np.bincount(order), order=order)
    assert periods.sequence is not None
    return copied(district, reduced, standing_for(periods, calendar, periods.sequence))


def _is_schedule(values: Floats) -> bool:
    """Whether a series looks like a count of units or a yes and no, which rescaling would break."""
    return not np.mod(values, 1).any() and len(np.unique(values)) <= 12 and values.max() <= 12


def _calendar(district: District, study: str) -> Timeline:
    timeline = checked_district(district).timeline
    if timeline.typical or timeline.calendar is not None:
        raise InputError(
            f"{study} needs a district on a DatetimeIndex that has not been reduced. Pass the original one."
        )
    return timeline


def _coincident_demands(district: District, peaks: Peaks) -> list[Floats]:
    """Return, for each system, its total demand of each carrier and of all together."""
    graph, timeline = district.graph, district.timeline
    steps = len(timeline)
    systems: list[Any] = list(nx.weakly_connected_components(graph)) if peaks == "systems" else [graph] if peaks else []
    totals = {}
    for system in systems:
        by_carrier: dict[object, Floats] = {}
        for node, data in (entry for entry in graph.nodes(data=True) if entry[0] in system):
            own = data["resolved"].expected_demand(timeline) if data["kind"] == "component" else {}
            for carrier, demand in ({node[1]: data["resolved"]} if "demand" in data else own).items():
                by_carrier[carrier] = by_carrier.get(carrier, np.zeros(steps)) + demand
        for total in (*by_carrier.values(), sum(by_carrier.values(), np.zeros(steps))):
            if np.ptp(total):
                totals[total.tobytes()] = total
    return list(totals.values())
