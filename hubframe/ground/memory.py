"""The ground's memory as linear states. `BoreholeField` states the equations.

A "mode" is one exponential of the g-function. "Cooling" is size * (ground_temperature - T_wall), in K x boreholes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.fleet import Fleet

DAILY_ABOVE = 300  # hours; a mode with a longer time constant has one state a day
# Slower modes change so little in a day that solvers stall on them. They are calculated from weekly flows instead.
WEEKLY_ABOVE = 3000  # hours
DAYS_PER_WEEK = 7
LONGEST_DAY = 25  # hours, when the clocks change
NEGLIGIBLE_GAIN = 1e-3  # K for each kW of one borehole
# A field that warms over the years is coldest in its second winter, the first that follows an autumn.
SPANS = pd.Index(["first", "second", "last"], name="span")


@dataclass(frozen=True)
class Modes:
    """A field's exponentials, as numpy arrays, or those of a fleet, as xarray arrays."""

    time_constant: Any  # hours; 0 pads a member that has fewer modes
    gain: Any  # K for each kW of one borehole
    start_share: Any  # by span: the state at its start, as a share of the state at the end of the last span

    def subset(self, selected: xr.DataArray, dimension: str = "mode") -> Modes:
        """Return some of a fleet's modes, along a dimension with the given name."""
        arrays = (self.time_constant, self.gain, self.start_share)
        return Modes(*(array.sel(mode=selected).rename(mode=dimension) for array in arrays))

    def decay(self, hours: Any) -> Any:
        """Return the share of each state of a fleet that is left after this time."""
        return np.exp(-hours / self.time_constant.where(self.time_constant > 0, 1))


def simulate_wall_cooling(modes: Modes, duration: np.ndarray, flow: Any) -> np.ndarray:
    """Return the cooling that a known flow causes in one field, by span and step."""
    decay = np.exp(-duration[:, None] / modes.time_constant)
    states = (1 - decay) * np.reshape(flow, (-1, 1))  # starting from undisturbed ground
    for step in range(1, len(states)):
        states[step] += decay[step] * states[step - 1]
    decay_since_start = decay.cumprod(axis=0)
    final_state = states[-1] / (1 - modes.start_share[-1] * decay_since_start[-1])
    start_state = modes.start_share * final_state
    return (states + decay_since_start * start_state[:, None]) @ modes.gain


def add_wall_cooling(fleet: Fleet, modes: Modes, repeated: bool) -> list[tuple[Any, Any]]:
    """Add the states, and return the terms of the cooling, by span and step."""
    duration = fleet.timeline.duration
    # A span that is run once may be run by `rolling`, which needs each state in each step.
    may_aggregate = bool(repeated and duration.max() <= LONGEST_DAY)
    time_constant = modes.time_constant.where(modes.time_constant > 0).min("component")
    is_slow = may_aggregate & (time_constant > DAILY_ABOVE)
    is_weekly = time_constant > WEEKLY_ABOVE
    name = "memory" if repeated else "memory_once"
    fast_cooling, _ = _add_states(fleet, name, modes, ~is_slow, fleet.flow, duration)
    if not is_slow.any():
        return [(fast_cooling, 1)]
    return [(fast_cooling, 1), *_add_slow_cooling(fleet, modes, is_slow & ~is_weekly, is_weekly)]


def _add_slow_cooling(
    fleet: Fleet, modes: Modes, is_daily: xr.DataArray, is_weekly: xr.DataArray
) -> list[tuple[Any, Any]]:
    """Add the slow modes' cooling at each midnight, and return the terms that interpolate it to the steps."""
    timeline = fleet.timeline
    day = timeline.blocks(24).values  # not calendar days, which the clock change would make uneven
    days = pd.RangeIndex(day[-1] + 1, name="day")
    day_length = xr.DataArray(np.bincount(day, timeline.duration.values), [days])
    share_of_day = timeline.duration / day_length.values[day]
    daily_flow = fleet.add_variable("daily_flow", lower=-np.inf, over=[days])
    daily_mean = fleet.total((fleet.flow, share_of_day)).groupby(timeline.day.copy(data=day)).sum()
    fleet.add_constraint("daily_flow", fleet.total((daily_flow, -1), (daily_mean, 1)) == 0, definition=True)

    midnights = pd.RangeIndex(len(days) + 1, name="midnight")
    spans = modes.start_share.indexes["span"]
    slow_cooling = fleet.add_variable("slow_cooling", lower=-np.inf, over=[spans, midnights])
    weekly_part = _add_weekly_cooling(fleet, modes, is_weekly, daily_flow, day_length, midnights)
    daily_part = fleet.total((slow_cooling, 1), (weekly_part, -1))
    states_at_day_end, states_at_start = _add_states(fleet, "daily_memory", modes, is_daily, daily_flow, day_length)
    at_day_end = _at_midnights(daily_part, days + 1, days)
    fleet.add_constraint("slow_cooling", fleet.total((at_day_end, -1), (states_at_day_end, 1)) == 0, definition=True)
    at_start = daily_part.isel(midnight=[0]).sum("midnight")
    fleet.add_constraint("slow_start", fleet.total((at_start, -1), (states_at_start, 1)) == 0, definition=True)

    steps = timeline.index.rename("time")
    elapsed = share_of_day.copy(data=share_of_day.to_series().groupby(day).cumsum().to_numpy())
    return [
        (_at_midnights(slow_cooling, day, steps), 1 - elapsed),
        (_at_midnights(slow_cooling, day + 1, steps), elapsed),
    ]


def _at_midnights(quantity: Any, positions: Any, index: pd.Index) -> Any:
    """Return the values at some midnights, labelled with `index`."""
    return quantity.isel(midnight=positions).rename(midnight=index.name).assign_coords({index.name: index})


def _add_weekly_cooling(
    fleet: Fleet, modes: Modes, selected: xr.DataArray, daily_flow: Any, day_length: Any, midnights: pd.Index
) -> Any:
    """Return the cooling of some modes at each midnight of each span, by superposition of the weekly mean flows."""
    if not selected.any():
        return 0.0
    day_count = len(day_length)
    week = day_length.copy(data=np.arange(day_count) // DAYS_PER_WEEK).rename("week")
    weeks = pd.RangeIndex(int(week[-1]) + 1, name="week")
    weekly_flow = fleet.add_variable("weekly_flow", lower=-np.inf, over=[weeks])
    share_of_week = day_length / np.bincount(week, day_length)[week.values]
    weekly_mean = fleet.total((daily_flow, share_of_week)).groupby(week).sum()
    fleet.add_constraint("weekly_flow", fleet.total((weekly_flow, -1), (weekly_mean, 1)) == 0, definition=True)

    hour = xr.DataArray(np.append(0, day_length.values.cumsum()), [midnights])
    week_start = xr.DataArray(hour.values[DAYS_PER_WEEK * weeks], [weeks])
    week_end = xr.DataArray(hour.values[np.minimum(DAYS_PER_WEEK * (weeks + 1), day_count)], [weeks])
    modes = modes.subset(selected)
    # The states that 1 kW during one week causes: in its own span, and then through the repeats of the span.
    pulse_response = modes.decay((hour - week_end).clip(min=0)) - modes.decay((hour - week_start).clip(min=0))
    decay_since_start = modes.decay(hour)
    carried_over = modes.start_share.sel(span="last", drop=True) * decay_since_start.isel(midnight=-1, drop=True)
    final_state = pulse_response.isel(midnight=-1, drop=True) / (1 - carried_over)
    states = pulse_response + modes.start_share * decay_since_start * final_state
    return fleet.total((weekly_flow, (modes.gain * states).sum("mode"))).sum("week")


def _add_states(
    fleet: Fleet, name: str, modes: Modes, selected: xr.DataArray, flow: Any, duration: Any
) -> tuple[Any, Any]:
    """Add the last span's states of some modes. Return their cooling in each span: by step, and at its start."""
    if not selected.any():
        return 0.0, 0.0
    (axis,) = duration.dims
    index = duration.indexes[axis]
    mode_axis = f"{name}_mode"
    modes = modes.subset(selected, mode_axis)
    last_start_share = modes.start_share.sel(span="last", drop=True)
    state = fleet.add_variable(name, lower=-np.inf, over=[modes.time_constant.indexes[mode_axis], index])
    decay = modes.decay(duration)
    # The first step follows the last one, but starts with only a share of its state.
    positions = np.arange(len(index))
    previous = state.isel({axis: np.roll(positions, 1)}).assign_coords({axis: index})
    carried_share = xr.where(duration.copy(data=positions == 0), last_start_share, 1)
    balance = fleet.total((state, -1), (previous, decay * carried_share), (flow, 1 - decay))
    fleet.add_constraint(name, balance == 0, definition=True)

    # An earlier span differs from the last one only by its smaller state at the start.
    final_state = state.isel({axis: [-1]}).sum(axis)
    correction = (modes.start_share - last_start_share) * modes.gain * decay.cumprod(axis)
    by_step = fleet.total((state, modes.gain), (final_state, correction * (abs(correction) > NEGLIGIBLE_GAIN)))
    at_start = fleet.total((final_state, modes.start_share * modes.gain))
    return by_step.sum(mode_axis), at_start.sum(mode_axis)
