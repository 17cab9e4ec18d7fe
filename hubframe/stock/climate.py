"""Similar weather stations and similar days."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.result.lookup import Named
from hubframe.result.result import Result

NEEDS_TABLES = "cluster_stations takes DataFrames with time stamps, and the same stations as columns."


def cluster_stations(weather: pd.DataFrame | Sequence[pd.DataFrame], count: int) -> pd.Series:
    """Return, for each weather station, the station that represents its cluster.

    The daily means of each table are divided by their standard deviation, and then clustered by Ward's method.
    The station nearest to the centre of a cluster represents it.

    Args:
        weather: One or more tables with time stamps and a column for each station, such as one table of
            temperatures and one of irradiance. Each table may have any unit.
        count: The number of clusters. [-]
    """
    from scipy.cluster.hierarchy import cut_tree, ward  # slow to import

    tables: list[Any] = list(weather) if isinstance(weather, list | tuple) else [weather]
    if not tables or not isinstance(tables[0], pd.DataFrame):
        raise InputError(NEEDS_TABLES)
    stations = tables[0].columns
    points = np.hstack([_scaled_daily_means(table, stations) for table in tables])
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(points):
        raise InputError(f"cluster_stations: count is {count!r}. Give a whole number from 1 to {len(points)}.")
    clusters = cut_tree(ward(points), [int(count)]).ravel() if count < len(points) else np.arange(count)
    representative = np.empty(len(points), dtype=int)
    for cluster in np.unique(clusters):
        members = np.flatnonzero(clusters == cluster)
        distance_to_centre = np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1)
        representative[members] = members[distance_to_centre.argmin()]
    return pd.Series(stations[representative], stations, name="station")


def _scaled_daily_means(table: Any, stations: pd.Index) -> np.ndarray:
    """Check a table, and return its daily means by station and day, divided by their standard deviation."""
    has_time_stamps = isinstance(table, pd.DataFrame) and isinstance(table.index, pd.DatetimeIndex)
    if not has_time_stamps or set(table) != set(stations):
        raise InputError(NEEDS_TABLES)
    if table.columns.has_duplicates:
        duplicate = table.columns[table.columns.duplicated()][0]
        raise InputError(f"cluster_stations: the station {duplicate!r} occurs twice. Rename one.")
    table = table.apply(pd.to_numeric, errors="coerce").astype(float)
    invalid = table.columns[~np.isfinite(table.to_numpy()).all(axis=0)]
    if len(invalid):
        raise InputError(f"cluster_stations: the station {invalid[0]!r} has missing values, or text. Give it numbers.")
    daily_means = table[stations].groupby(table.index.date).mean().to_numpy(dtype=float).T
    return daily_means / (daily_means.std() or 1)


def nearest_days(typical_temperatures: np.ndarray, real_temperatures: np.ndarray) -> np.ndarray:
    """Return, for each real day, the number of the typical day with the nearest mean temperature."""
    return np.abs(np.subtract.outer(real_temperatures, typical_temperatures)).argmin(axis=1)


def yearly_capacity(result: Result, building: Named, rooms: Named, ambient_temperature: pd.Series) -> pd.Series:
    """Return the storage capacity of a `ThermalMass` in kWh on each day of a year.

    Each day of the year gets the capacity of the result's day with the nearest mean outdoor temperature.

    Args:
        result: A result on typical days, or on any other days.
        building: The building, or its name.
        rooms: Its `ThermalMass`, or the name of that.
        ambient_temperature: The outdoor temperature over the year, with time stamps and no gaps. [degC]
    """
    stamps = getattr(ambient_temperature, "index", None)
    if not isinstance(stamps, pd.DatetimeIndex) or ambient_temperature.ndim != 1 or ambient_temperature.isna().any():
        raise InputError("yearly_capacity: give ambient_temperature as a Series with time stamps and no gaps.")
    day = result.dataset["day"].values
    duration = result.dataset["duration"].values

    def daily_mean(name: str) -> np.ndarray:
        return np.bincount(day, result.variable(building, rooms, name) * duration) / np.bincount(day, duration)

    capacity = daily_mean("storage_capacity")
    real_temperatures = ambient_temperature.resample("D").mean().dropna()
    nearest = nearest_days(daily_mean("ambient_temperature"), real_temperatures.to_numpy())
    return pd.Series(capacity[nearest], real_temperatures.index, name="storage_capacity")
