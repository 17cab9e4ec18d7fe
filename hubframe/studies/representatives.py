"""The real periods that stand for the others, and the values of each series in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubframe.core.errors import import_extra
from hubframe.solving.program import Floats

PEAK_WEIGHT = 1e-3  # in the clustering, of a series that only marks a peak
MAX_RESCALING_PASSES = 100
BLEND_STEP = 0.125


@dataclass(frozen=True)
class Clusters:
    """Groups of similar periods."""

    order: NDArray[np.intp]  # the cluster of each real period
    representative: NDArray[np.intp]  # the real period that stands for each cluster
    holds_peak: NDArray[np.bool_]  # by cluster

    @property
    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.order)


def find_clusters(series: Floats, peak_series: Floats, count: int) -> Clusters:
    """Cluster the periods, and give each peak its own. Both arrays are by series, period and step."""
    profiles = np.concatenate([_normalised(series), PEAK_WEIGHT * _normalised(peak_series)])
    profiles = profiles.transpose(1, 0, 2).reshape(series.shape[1], -1)
    order = _cluster_of_each_period(series, peak_series, profiles, count)
    medoids = [_medoid(profiles, np.flatnonzero(order == cluster)) for cluster in range(order.max() + 1)]
    peak_periods = list(dict.fromkeys(int(values.max(axis=1).argmax()) for values in peak_series))
    for period in peak_periods:
        if (profiles[order == order[period]] != profiles[period]).any():
            order[period] = len(medoids)
            medoids.append(period)
    for cluster, medoid in enumerate(medoids):
        if order[medoid] != cluster:  # it has left for a cluster of its own
            medoids[cluster] = _medoid(profiles, np.flatnonzero(order == cluster))
    return Clusters(order, np.array(medoids), np.isin(np.arange(len(medoids)), order[peak_periods]))


def _normalised(series: Floats) -> Floats:
    return (series - series.min(axis=(1, 2), keepdims=True)) / np.ptp(series, axis=(1, 2), keepdims=True)


def _cluster_of_each_period(series: Floats, peak_series: Floats, profiles: Floats, count: int) -> NDArray[np.intp]:
    tsam = import_extra("tsam", "periods")
    _, period_count, period_length = series.shape
    if count == period_count:
        return np.arange(period_count)
    kinds = pd.factorize(np.array([profile.tobytes() for profile in profiles], dtype=object))[0]
    if kinds.max() < count:
        return kinds
    columns = {str(position): values.ravel() for position, values in enumerate(series)}
    peak_columns = {f"peak {position}": values.ravel() for position, values in enumerate(peak_series)}
    steps = pd.date_range("2001", periods=period_count * period_length, freq="h")  # tsam only counts them
    aggregation = tsam.aggregate(
        pd.DataFrame(columns | peak_columns, steps),
        count,
        period_duration=period_length,
        temporal_resolution=1,
        weights=dict.fromkeys(peak_columns, PEAK_WEIGHT) or None,
        preserve_column_means=False,
    )
    return np.unique(aggregation.cluster_assignments, return_inverse=True)[1]


def _medoid(profiles: Floats, members: NDArray[np.intp]) -> int:
    """Return the member with the smallest sum of distances to the others."""
    from scipy.spatial.distance import pdist, squareform  # slow to import

    if len(members) == 1 or not profiles.shape[1]:
        return int(members[0])
    return int(members[squareform(pdist(profiles[members])).sum(axis=0).argmin()])


def typical_values(series: Floats, is_exact: Sequence[bool], clusters: Clusters) -> Floats:
    """Return the values by series, cluster and step. Those that are not `is_exact` are rescaled to keep their mean.

    A series that is never below another stays so. Otherwise a selling price could rise above the buying price.
    """
    real = series[:, clusters.representative]
    higher, lower = _ordered_pairs(series, real)
    exact = np.array(is_exact, dtype=bool)
    rescaled = real.copy()
    centroids = real.copy()
    for position in np.flatnonzero(~exact):
        values = series[position]
        floor = real[lower[(higher == position) & exact[lower]]].max(axis=0, initial=values.min())
        ceiling = real[higher[(lower == position) & exact[higher]]].min(axis=0, initial=values.max())
        means = np.array([values[clusters.order == cluster].mean(axis=0) for cluster in range(len(floor))])
        means[clusters.holds_peak] = real[position, clusters.holds_peak]
        centroids[position] = means.clip(floor, ceiling)
        with_mean = _with_mean_kept(values, floor, ceiling, clusters)
        rescaled[position] = centroids[position] if with_mean is None else with_mean
    return _uncrossed(rescaled, centroids, higher, lower)


def _ordered_pairs(series: Floats, real: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the pairs of series that overlap in range, and of which the first is never below the second."""
    lowest = series.min(axis=(1, 2))
    highest = series.max(axis=(1, 2))
    pairs = []
    for position, values in enumerate(series):
        # The few typical steps rule out most pairs quickly.
        candidates = np.flatnonzero((real[position] >= real).all(axis=(1, 2)) & (lowest[position] < highest))
        pairs += [(position, other) for other in candidates if other != position and (values >= series[other]).all()]
    higher, lower = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return higher, lower


def _with_mean_kept(values: Floats, floor: Floats, ceiling: Floats, clusters: Clusters) -> Floats | None:
    """Scale what the periods without a peak have above the series' lowest value. None if that cannot keep the mean."""
    typical = values[clusters.representative]
    lowest = values.min()
    counts = clusters.counts[:, None]
    tolerance = 1e-10 * np.ptp(values) * values.size
    for _ in range(MAX_RESCALING_PASSES):
        missing = (values - lowest).sum() - (counts * (typical - lowest)).sum()
        if abs(missing) <= tolerance:
            return typical
        can_move = ~clusters.holds_peak[:, None] & (typical < ceiling if missing > 0 else typical > floor)
        movable = can_move * (typical - lowest)
        if not movable.any():
            break
        typical = (typical + movable * missing / (counts * movable).sum()).clip(floor, ceiling)
    return None


def _uncrossed(rescaled: Floats, centroids: Floats, higher: NDArray[np.intp], lower: NDArray[np.intp]) -> Floats:
    """Move series that cross towards the means of their clusters, which have the same total and cannot cross."""
    typical = rescaled.copy()
    blend = np.zeros(len(rescaled))
    while True:
        crosses = np.array([(typical[a] < typical[b]).any() for a, b in zip(higher, lower, strict=True)], dtype=bool)
        moving = np.union1d(higher[crosses], lower[crosses])
        moving = moving[blend[moving] < 1]
        if not len(moving):
            return typical
        blend[moving] += BLEND_STEP
        for position in moving:
            difference = rescaled[position] - centroids[position]
            typical[position] = centroids[position] + (1 - blend[position]) * difference
