"""Groups of similar steps, found from the numbers in a program."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from hubframe.solving.methods.structure import layout_of, limiting_rows, row_extremes, row_steps
from hubframe.solving.program import Floats, Indices, Numbers, Program, row_blocks

HOURS_PER_DAY = 24
PEAK_DAYS = 3


def group_steps(program: Program, typical_days: int, segments: int, seasons: int, hard_steps: Sequence[int]) -> Indices:
    """Return each step's group: one of about `typical_days` day types, and one of `segments` parts of that day.

    The days with the highest demands, and those of `hard_steps`, are types of their own. Each type lies
    within one of the `seasons`. With several, a seasonal store has to last from one season to the next.
    """
    layout = layout_of(program)
    assert layout.day is not None
    day = layout.day
    day_starts = layout.start_hours[np.unique(day, return_index=True)[1]]
    hour = np.minimum(layout.start_hours - day_starts[day] + 1e-9, HOURS_PER_DAY - 1).astype(np.intp)
    demands, *other_series = _varying_series(program)
    features = np.vstack([_normalised(series) for series in (demands, *other_series)])

    by_day = np.zeros((day.max() + 1, HOURS_PER_DAY, len(features)))
    by_day[day, hour] = features.T
    day_type = _day_types(by_day.reshape(len(by_day), -1), typical_days, seasons)
    extreme_days = [*_peak_days(demands, day), *day[list(hard_steps)]]
    for number, peak_day in enumerate(extreme_days, start=day_type.max() + 1):
        day_type[peak_day] = number

    group = np.zeros(len(day), dtype=np.intp)
    for number in np.unique(day_type):
        steps = day_type[day] == number
        hours = np.unique(hour[steps])
        segment = _segments(by_day[day_type == number].mean(axis=0)[hours], segments)
        group[steps] = number * HOURS_PER_DAY + segment[np.searchsorted(hours, hour[steps])]
    return np.unique(group, return_inverse=True)[1]


def _varying_series(program: Program) -> list[Floats]:
    """Return all that varies in time, by series and step: demands, prices, bounds, efficiencies and profiles."""
    layout = layout_of(program)
    steps = len(layout.start_hours)
    has_step = layout.step >= 0

    def varying_sums(keys: Numbers | Indices, step: Numbers, values: Floats) -> Floats:
        used = np.isfinite(values) & (values != 0) & (step >= 0)
        names, number = np.unique(keys[used], return_inverse=True)
        sums = np.bincount(number * steps + step[used], values[used], len(names) * steps).reshape(-1, steps)
        varies = np.ptp(sums, axis=1) > 1e-9 * np.abs(sums).max(axis=1, initial=0)
        return sums[varies]

    first_step, last_step = row_steps(program)
    in_one_step = limiting_rows(program) & (first_step == last_step)
    row_series = row_extremes(program.matrix, layout.series, has_step)[0]
    limit = np.where(np.isfinite(program.row_upper), program.row_upper, program.row_lower)
    demands = varying_sums(row_series, last_step, np.where(in_one_step, limit, 0))

    column_sums = np.zeros(len(program.cost))
    row_sums = np.zeros(len(limit))
    for rows, block in row_blocks(program.matrix):
        column_sums += in_one_step[rows] @ abs(block)
        row_sums[rows] = in_one_step[rows] * (block @ ~has_step)
    bounds = program.lower + np.where(np.isfinite(program.upper), program.upper, 0)
    by_column = [varying_sums(layout.series, layout.step, values) for values in (program.cost, bounds, column_sums)]
    return [demands, *by_column, varying_sums(row_series, last_step, row_sums)]


def _normalised(series: Floats) -> Floats:
    """Give each shape the same spread, and each kind of series the same weight however many it has."""
    centred = series - series.mean(axis=1, keepdims=True)
    scaled = (centred / centred.std(axis=1, keepdims=True)).round(5) + 0.0
    distinct = {row.tobytes(): row for row in scaled}
    shapes = np.array(list(distinct.values())).reshape(-1, series.shape[1])
    return shapes / np.sqrt(max(len(shapes), 1))


def _day_types(features: Floats, count: int, seasons: int) -> Indices:
    """Cluster the days of each season by Ward's method."""
    days = np.arange(len(features))
    per_season = max(count // seasons, 1)
    day_type = days.copy()
    for season in np.array_split(days, seasons):
        if len(season) > per_season:
            points = np.column_stack([features[season], np.zeros(len(season))])  # there may be no feature at all
            day_type[season] = season[0] + fcluster(linkage(points, "ward"), per_season, "maxclust") - 1
    return day_type


def _peak_days(demands: Floats, day: Indices) -> list[int]:
    """Return the day with the most demand, and those that come closest to the peaks of all demands."""
    if not len(demands):
        return []
    demands = np.abs(np.vstack([demands, demands.sum(axis=0)]))
    starts = np.unique(day, return_index=True)[1]
    daily_peaks = np.maximum.reduceat(demands, starts, axis=1)
    chosen = [int(np.add.reduceat(demands[-1], starts).argmax())]
    while len(chosen) < PEAK_DAYS:
        covered_peaks = daily_peaks[:, chosen].max(axis=1, keepdims=True)
        gains = (daily_peaks - covered_peaks).clip(min=0).sum(axis=0)
        if not gains.any():
            break
        chosen.append(int(gains.argmax()))
    return chosen


def _segments(features: Floats, count: int) -> Indices:
    """Join the most similar neighbouring hours until `count` segments are left, and return each hour's segment."""
    starts = np.arange(len(features))
    while len(starts) > count:
        lengths = np.diff(starts, append=len(features))
        means = np.add.reduceat(features, starts) / lengths[:, None]
        weights = lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1])
        merge_errors = weights * (np.diff(means, axis=0) ** 2).sum(axis=1)
        starts = np.delete(starts, merge_errors.argmin() + 1)
    return np.searchsorted(starts, np.arange(len(features)), side="right") - 1
