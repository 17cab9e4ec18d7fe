"""Shorter time axes: longer steps, or typical periods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import networkx as nx
import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.core.resampling import LongSteps, Resampling, is_average
from hubframe.core.timeline import Timeline, standing_for
from hubframe.core.validation import number, varying
from hubframe.core.value_ranges import Limits, Varying
from hubframe.district.district import District
from hubframe.model.graph import Graph
from hubframe.solving.program import Floats
from hubframe.studies.copies import checked_district, copy_district
from hubframe.studies.representatives import find_clusters, typical_values

Peaks = Literal["systems", "district"] | None

MAX_SCHEDULE_VALUE = 12


def resampled(district: District, step_hours: float) -> District:
    """Return the district on longer steps. Each series becomes its mean over a step, which keeps its energy.

    What a technology derives from its series, such as a solar yield, is worked out on the full axis and then
    averaged. Limits, peak prices and schedules follow their `Resampling`. The result warns if the steps are too long
    for the district's sun, stores or tariffs.

    Args:
        district: A district on a `DatetimeIndex`.
        step_hours: The new step length, a multiple of the old one. [h]
    """
    calendar = _calendar(district, "resampled")
    length = number(step_hours, Limits(above=0), "resampled: step_hours")
    elapsed = calendar.elapsed.values
    step = ((elapsed + 1e-9) // length).astype(np.intp)
    first = np.flatnonzero(np.diff(step, prepend=-1))
    if not np.allclose(elapsed[first], length * np.arange(len(first))):
        raise InputError(
            f"resampled: steps of {length:g} h do not begin on steps of the time axis. Give a multiple of those."
        )
    coarse = standing_for(Timeline(pd.DatetimeIndex(calendar.index[first]), end=calendar.end), calendar, step)
    steps = LongSteps(coarse)
    return copy_district(district, lambda values, resampling: steps.combine(values, resampling.rule), coarse)


def typical_periods(
    district: District,
    count: int,
    *,
    period_hours: float = 24,
    peaks: Peaks = "systems",
    extremes: Sequence[Varying] = (),
) -> District:
    """Return the district on typical periods (time series aggregation), with extra periods for its peaks.

    tsam clusters all time series together. A real period stands for each cluster, and is rescaled to keep each
    series' mean. A series that is never below another stays so, as a buying and a selling price do.
    Stores stay linked over the real order, and peak charges follow the real months.

    Args:
        district: A district on a `DatetimeIndex` of whole periods.
        count: The number of typical periods, without those for the peaks. [-]
        period_hours: The length of a period. [h]
        peaks: Whose coincident demand peaks get a period of their own: those of each set of
            buildings that links join ("systems"), only those of the whole "district", or None.
        extremes: More series whose highest value gets a period of its own, such as the outdoor temperature.

    Examples:
        Ten days, of which every second one has twice the demand, are two typical days:

        >>> heat = hf.carriers.heat
        >>> house = hf.Building("house", demand={heat: np.repeat([20, 40] * 5, 24)})
        >>> house = house.add(hf.Import("supply", heat, price=0.1))
        >>> district = hf.District(pd.date_range("2025", periods=240, freq="h")).add(house)
        >>> reduced = hf.typical_periods(district, 2, peaks=None)
        >>> len(reduced.timeline), round(reduced.solve().cost)
        (48, 720)
    """
    calendar = _calendar(district, "typical_periods")
    step_hours = float(calendar.duration[0])
    period_length = _checked_period_length(calendar, period_hours, count)
    if peaks not in ("systems", "district", None):
        raise InputError(f"typical_periods: peaks is {peaks!r}. Give 'systems', 'district' or None.")

    series, exact_keys = _distinct_series(district)
    checked_extremes = [varying(extreme, Limits(), "typical_periods: extremes", calendar) for extreme in extremes]
    peak_series = [*_coincident_demands(district, peaks), *filter(np.ptp, checked_extremes)]
    period_count = len(calendar) // period_length
    by_period = np.reshape(list(series.values()), (len(series), period_count, period_length))
    peaks_by_period = np.array(peak_series, dtype=np.float64).reshape(len(peak_series), period_count, period_length)
    clusters = find_clusters(by_period, peaks_by_period, int(count))
    is_exact = [key in exact_keys for key in series]
    typical = dict(zip(series, typical_values(by_period, is_exact, clusters), strict=True))
    periods = Timeline.periods([step_hours] * period_length, weights=clusters.counts, order=clusters.order)

    def reduced(values: Floats, resampling: Resampling) -> Floats:
        return typical[values.tobytes()].flatten() if np.ptp(values) else np.full(len(periods), values[0])

    assert periods.sequence is not None
    return copy_district(district, reduced, standing_for(periods, calendar, periods.sequence))


def _checked_period_length(calendar: Timeline, period_hours: float, count: object) -> int:
    """Return the number of steps in a period."""
    step_hours = float(calendar.duration[0])
    length = number(period_hours, Limits(above=0), "typical_periods: period_hours") / step_hours
    if not np.allclose(calendar.duration, step_hours) or not length.is_integer() or len(calendar) % length:
        raise InputError(
            f"typical_periods: the time axis must be whole periods of {period_hours:g} h, in equal steps. "
            "Cut or resample it."
        )
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(calendar) / length:
        raise InputError(
            f"typical_periods: count is {count!r}. Give a whole number from 1 to {len(calendar) / length:g}."
        )
    return int(length)


def _distinct_series(district: District) -> tuple[dict[bytes, Floats], set[bytes]]:
    """Return the series that vary, by their bytes so that a shared one counts once, and those not to be rescaled."""
    series: dict[bytes, Floats] = {}
    exact_keys = set()

    def note(values: Floats, resampling: Resampling) -> Floats:
        if np.ptp(values):
            series[values.tobytes()] = values
            if not is_average(resampling) or _is_schedule(values):
                exact_keys.add(values.tobytes())
        return values

    copy_district(district, note)
    return series, exact_keys


def _is_schedule(values: Floats) -> bool:
    """Whether a series looks like a count of units or a yes and no, which rescaling would break."""
    is_whole = not np.mod(values, 1).any()
    return is_whole and len(np.unique(values)) <= MAX_SCHEDULE_VALUE and values.max() <= MAX_SCHEDULE_VALUE


def _calendar(district: District, study: str) -> Timeline:
    timeline = checked_district(district).timeline
    if timeline.typical or timeline.calendar is not None:
        raise InputError(
            f"{study} needs a district on a DatetimeIndex that has not been reduced. Pass the original one."
        )
    return timeline


def _coincident_demands(district: District, peaks: Peaks) -> list[Floats]:
    """Return, for each system, its total demand of each carrier and of all together."""
    if peaks is None:
        return []
    graph = district.graph
    timeline = district.timeline
    systems = list(nx.weakly_connected_components(graph)) if peaks == "systems" else [set(graph)]
    totals = {}
    for system in systems:
        by_carrier = list(_demand_by_carrier(graph, system, timeline).values())
        for total in (*by_carrier, sum(by_carrier, np.zeros(len(timeline)))):
            if np.ptp(total):
                totals[total.tobytes()] = total
    return list(totals.values())


def _demand_by_carrier(graph: Graph, system: set[Any], timeline: Timeline) -> dict[object, Floats]:
    totals: dict[object, Floats] = {}
    for node, data in graph.nodes(data=True):
        if node not in system:
            continue
        demands = {}
        if "demand" in data:
            demands = {node[1]: data["resolved"]}
        elif data["kind"] == "component":
            demands = data["resolved"].expected_demand(timeline)
        for carrier, demand in demands.items():
            totals[carrier] = totals.get(carrier, np.zeros(len(timeline))) + demand
    return totals
