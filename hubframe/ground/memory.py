"""The ground's memory as linear states. `BoreholeField` states the equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.fleet import Fleet

SLOW = 300  # hours; a state that is slower than this is kept once a day
# Slower states still change so little in a day that solvers stall on them. They follow from the weeks' flows instead.
SLOWEST, WEEK = 3000, 7
FORGOTTEN = 1e-3  # K for each kW of one borehole
# A field that warms over the years is coldest in its second winter, the first that follows an autumn.
SPANS = pd.Index(["first", "second", "last"], name="span")


@dataclass(frozen=True)
class Modes:
    """A field's exponentials."""

    hours: Any
    gains: Any  # K for each kW of one borehole
    carried: Any  # by span: the state that it starts with, as a share of that at the end of the last


def wall_cooling(fleet: Fleet, repeated: bool, spans: pd.Index) -> list[tuple[Any, Any]]:
    """Add the states, and return the terms of size * (ground_temperature - T_wall), by span and step."""
    timeline = fleet.timeline
    modes = Modes(
        fleet.stacked(lambda field: field._modes(timeline, field._search.count).hours, "mode"),
        fleet.stacked(lambda field: field._modes(timeline, field._search.count).gains, "mode"),
        fleet.stacked(lambda field: field._modes(timeline, field._search.count).carried, SPANS, "mode").sel(span=spans),
    )
    # A span that is run once may be run by `rolling`, which needs each state in each step.
    by_day = bool(repeated and timeline.duration.max() <= 25)
    quickest = modes.hours.where(modes.hours > 0).min("component")
    daily, weekly = by_day & (quickest > SLOW), quickest > SLOWEST
    fast, _ = _states(fleet, "memory" if repeated else "memory_once", modes, ~daily, fleet.flow, timeline.duration)
    if not daily.any():
        return [(fast, 1)]
    day = timeline.blocks(24).values  # not calendar days, which the clock change would make uneven
    days, steps = pd.RangeIndex(day[-1] + 1, name="day"), timeline.index.rename("time")
    lengths = xr.DataArray(np.bincount(day, timeline.duration.values), [days])
    share = timeline.duration / lengths.values[day]
    mean = fleet.add_variable("daily_flow", lower=-np.inf, over=[days])
    of_day = fleet.total((fleet.flow, share)).groupby(timeline.day.copy(data=day)).sum()
    fleet.add_constraint("daily_flow", fleet.total((mean, -1), (of_day, 1)) == 0)
    midnights = pd.RangeIndex(len(days) + 1, name="midnight")
    level = fleet.add_variable("slow_cooling", lower=-np.inf, over=[spans, midnights])

    def at(quantity: Any, positions: Any, index: pd.Index) -> Any:
        return quantity.isel(midnight=positions).rename(midnight=index.name).assign_coords({index.name: index})

    rest = fleet.total((level, 1), (_by_weeks(fleet, modes, weekly, mean, lengths, midnights), -1))
    slow, at_start = _states(fleet, "daily_memory", modes, daily & ~weekly, mean, lengths)
    fleet.add_constraint("slow_cooling", fleet.total((at(rest, days + 1, days), -1), (slow, 1)) == 0)
    fleet.add_constraint("slow_start", fleet.total((rest.isel(midnight=[0]).sum("midnight"), -1), (at_start, 1)) == 0)
    passed = share.copy(data=share.to_series().groupby(day).cumsum().to_numpy())
    return [(fast, 1), (at(level, day, steps), 1 - passed), (at(level, day + 1, steps), passed)]


def _by_weeks(fleet: Fleet, modes: Modes, chosen: xr.DataArray, mean: Any, lengths: Any, midnights: pd.Index) -> Any:
    """Return the sum of some modes at each midnight of each span, by superposing the weeks' mean flows."""
    if not chosen.any():
        return 0.0
    week = lengths.copy(data=np.arange(len(lengths)) // WEEK).rename("week")
    weeks = pd.RangeIndex(int(week[-1]) + 1, name="week")
    load = fleet.add_variable("weekly_flow", lower=-np.inf, over=[weeks])
    share = lengths / np.bincount(week, lengths)[week.values]
    fleet.add_constraint(
        "weekly_flow", fleet.total((load, -1), (fleet.total((mean, share)).groupby(week).sum(), 1)) == 0
    )
    now = xr.DataArray(np.append(0, lengths.values.cumsum()), [midnights])
    begins, ends = (xr.DataArray(now.values[np.minimum(WEEK * (weeks + at), len(lengths))], [weeks]) for at in (0, 1))
    hours, gains, carried = (each.sel(mode=chosen) for each in vars(modes).values())
    hours = hours.where(hours > 0, 1)
    own: Any = np.exp(-(now - ends).clip(min=0) / hours) - np.exp(-(now - begins).clip(min=0) / hours)
    left: Any = np.exp(-now / hours)
    kept = carried.sel(span="last", drop=True) * left.isel(midnight=-1, drop=True)
    at_end = own.isel(midnight=-1, drop=True) / (1 - kept)
    return fleet.total((load, (gains * (own + carried * left * at_end)).sum("mode"))).sum("week")


def _states(fleet: Fleet, name: str, modes: Modes, chosen: xr.DataArray, load: Any, lengths: Any) -> tuple[Any, Any]:
    """Add the last span's states of some modes. Return their sum in each span, by step and at its start."""
    if not chosen.any():
        return 0.0, 0.0
    (axis,), mode = lengths.dims, f"{name}_mode"
    hours, gains, carried = (each.sel(mode=chosen).rename(mode=mode) for each in vars(modes).values())
    index, last = lengths.indexes[axis], carried.sel(span="last", drop=True)
    memory = fleet.add_variable(name, lower=-np.inf, over=[hours.indexes[mode], index])
    kept = np.exp(-lengths / hours.where(hours > 0, 1))  # 0 pads a member that has fewer modes
    earlier = memory.isel({axis: np.roll(np.arange(len(index)), 1)}).assign_coords({axis: index})
    inherits = xr.where(lengths.copy(data=np.arange(len(index)) == 0), last, 1)
    fleet.add_constraint(name, fleet.total((memory, -1), (earlier, kept * inherits), (load, 1 - kept)) == 0)
    # An earlier span is the last one with less inherited.
    at_end, lacking = memory.isel({axis: [-1]}).sum(axis), (carried - last) * gains * kept.cumprod(axis)
    by_step = fleet.total((memory, gains), (at_end, lacking * (abs(lacking) > FORGOTTEN)))
    return by_step.sum(mode), fleet.total((at_end, carried * gains)).sum(mode)
