"""Like weather stations and like days."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.result.lookup import Named
from hubframe.result.result import Result


def cluster_stations(weather: pd.DataFrame | Sequence[pd.DataFrame], count: int) -> pd.Series:
    """Return, for each station, the one of `count` stations that stands for it.

    Each table has time stamps and a column for each station, such as one of temperatures and one of irradiance.
    Their daily means, each scaled by its spread, are clustered by Ward's method; a cluster's most central station
    stands for it.
    """
    from scipy.cluster.hierarchy import cut_tree, ward  # slow to import

    tables, features = list(weather) if isinstance(weather, list | tuple) else [weather], []
    first: Any = tables[0] if tables else None
    for table in tables or [None]:
        if (
            not isinstance(table, pd.DataFrame)
            or not isinstance(table.index, pd.DatetimeIndex)
            or set(table) != set(first)
        ):
            raise InputError("cluster_stations takes DataFrames with time stamps, and the same stations as columns.")
        if table.columns.has_duplicates:
            twice = table.columns[table.columns.duplicated()][0]
            raise InputError(f"cluster_stations: the station {twice!r} occurs twice. Rename one.")
        table = table.apply(pd.to_numeric, errors="coerce").astype(float)
        if len(bad := table.columns[~np.isfinite(table.to_numpy()).all(axis=0)]):
            raise InputError(f"cluster_stations: the station {bad[0]!r} has missing values, or text. Give it numbers.")
        daily = table[first.columns].groupby(table.index.date).mean().to_numpy(dtype=float).T
        features.append(daily / (daily.std() or 1))
    points = np.hstack(features)
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(points):
        raise InputError(f"cluster_stations: count is {count!r}. Give a whole number from 1 to {len(points)}.")
    groups = cut_tree(ward(points), [int(count)]).ravel() if count < len(points) else np.arange(count)
    central = np.empty(len(points), dtype=int)
    for members in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        central[members] = members[np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1).argmin()]
    return pd.Series(first.columns[central], first.columns, name="station")


def nearest_days(typical: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Return, for each real day's mean temperature, the number of the typical day that is nearest to it."""
    return np.abs(np.subtract.outer(real, typical)).argmin(axis=1)


def yearly_capacity(result: Result, building: Named, rooms: Named, ambient_temperature: pd.Series) -> pd.Series:
    """Return a `ThermalMass`' kWh of storage on each day of a year, from a result on typical days or any others.

    Each day of `ambient_temperature` takes the capacity of the result's day that is nearest in mean temperature.
    """
    stamps = getattr(ambient_temperature, "index", None)
    if not isinstance(stamps, pd.DatetimeIndex) or ambient_temperature.ndim != 1 or ambient_temperature.isna().any():
        raise InputError("yearly_capacity: give ambient_temperature as a Series with time stamps and no gaps.")
    day, hours = result.dataset["day"].values, result.dataset["duration"].values
    capacity, outdoor = (
        np.bincount(day, result.variable(building, rooms, name) * hours) / np.bincount(day, hours)
        for name in ("storage_capacity", "ambient_temperature")
    )
    real = ambient_temperature.resample("D").mean().dropna()
    return pd.Series(capacity[nearest_days(outdoor, real.to_numpy())], real.index, name="storage_capacity")
