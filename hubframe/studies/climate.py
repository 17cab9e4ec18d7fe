"""Like weather stations and like days."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.result.lookup import Named
from hubframe.result.result import Result


def cluster_stations(weather: pd.DataFrame, count: int, *more: pd.DataFrame) -> pd.Series:
    """Return, for each station, the one of `count` stations that stands for it.

    Each table has time stamps and a column for each station, such as one of temperatures and one of irradiance.
    Their daily means, each scaled by its spread, are clustered by Ward's method; a cluster's most central station
    stands for it.
    """
    from scipy.cluster.hierarchy import cut_tree, ward  # slow to import

    features = []
    for table in (weather, *more):
        if (
            not isinstance(table, pd.DataFrame)
            or not isinstance(table.index, pd.DatetimeIndex)
            or set(table) != set(weather)
        ):
            raise InputError("cluster_stations takes DataFrames with time stamps, and the same stations as columns.")
        if table.isna().any(axis=None):
            raise InputError(
                f"cluster_stations: the station {table.isna().any().idxmax()!r} has missing values. Fill them."
            )
        daily = table[weather.columns].groupby(table.index.date).mean().to_numpy(dtype=float).T
        features.append(daily / (daily.std() or 1))
    points = np.hstack(features)
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(points):
        raise InputError(f"cluster_stations: count is {count!r}. Give a whole number from 1 to {len(points)}.")
    groups = cut_tree(ward(points), [int(count)]).ravel() if count < len(points) else np.arange(count)
    central = np.empty(len(points), dtype=int)
    for members in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        central[members] = members[np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1).argmin()]
    return pd.Series(weather.columns[central], weather.columns, name="station")


def nearest_days(typical: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Return, for each real day's mean temperature, the number of the typical day that is nearest to it."""
    return np.abs(np.subtract.outer(real, typical)).argmin(axis=1)


def yearly_capacity(result: Result, building: Named, rooms: Named, outdoor_temperature: pd.Series) -> pd.Series:
    """Return a `ThermalMass`' kWh of storage on each day of a year, from a result on typical days or any others.

    Each day of `outdoor_temperature` takes the capacity of the result's day that is nearest in mean temperature.
    """
    stamps = getattr(outdoor_temperature, "index", None)
    if not isinstance(stamps, pd.DatetimeIndex) or outdoor_temperature.isna().any():
        raise InputError("yearly_capacity: give outdoor_temperature as a Series with time stamps and no gaps.")
    day, hours = result.dataset["day"].values, result.dataset["duration"].values
    capacity, outdoor = (
        np.bincount(day, result.variable(building, rooms, name) * hours) / np.bincount(day, hours)
        for name in ("storage_capacity", "outdoor_temperature")
    )
    real = outdoor_temperature.resample("D").mean().dropna()
    return pd.Series(capacity[nearest_days(outdoor, real.to_numpy())], real.index, name="storage_capacity")
