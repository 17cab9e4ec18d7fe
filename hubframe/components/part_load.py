"""Efficiency that depends on the load."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import linopy
import numpy as np
import xarray as xr

from hubframe.components.segments import segment_ends
from hubframe.components.unit_commitment import unit_size
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.core.parameters import Parameters

MAX_GAIN = 3  # more than any plant gains at part load, so the units are wrong


class PartLoad(Parameters):
    """A unit's input against its output, linear between the points. It cannot run below the first.

    Both are relative: an output of 1 is full load, and an input of 1 is what the converter's own
    ratios would take for that. So output / input is the efficiency as a share of the nominal one.

    Units are counted for each segment k of the curve, which makes sizing and staging one exact MILP::

        online = sum(segment_online[k]),    segment_online[k] = unit_size * segment_units[k]
        flow   = sum(segment_flow[k]),      low[k] * segment_online[k] <= segment_flow[k] <= high[k] * segment_online[k]
        counterflow = sum(intercept[k] * segment_online[k] + slope[k] * segment_flow[k])

    `counterflow` is the other side of the curve, in kW of the rated carrier at the nominal ratios.

    Args:
        output: The outputs at the points of the curve, rising to 1. [-]
        input: The inputs at the same points. [-]
    """

    output: Sequence[float]
    input: Sequence[float]

    @classmethod
    def from_efficiency(cls, points: Mapping[float, float]) -> Self:
        """Make the curve from efficiencies.

        Args:
            points: `{share of full output: efficiency as a share of the nominal one}`, such as `{0.3: 0.9, 1: 1}`. [-]
        """
        try:
            loads, shares = zip(*sorted(dict(points).items()), strict=True)
        except (TypeError, ValueError):
            raise InputError("PartLoad.from_efficiency takes {load: share}, such as {0.3: 0.9, 1: 1}.") from None
        outputs, efficiencies = _points("from_efficiency", loads, shares)
        if (efficiencies <= 0).any():
            raise InputError("PartLoad.from_efficiency: an efficiency is 0 or less. Leave that point out.")
        return cls(output=outputs.tolist(), input=(outputs / efficiencies).tolist())

    @classmethod
    def from_flows(cls, *, input: Sequence[float], output: Sequence[float]) -> Self:
        """Make the curve from a data sheet. The converter's ratios hold at the last point.

        Args:
            input: The inputs, from the lowest load to full load. [any unit]
            output: The outputs at the same points. [any unit]
        """
        outputs, inputs = _points("from_flows", output, input)
        if min(outputs[-1], inputs[-1]) <= 0:
            raise InputError("PartLoad.from_flows: the last point must be full load, above 0. Sort the points.")
        return cls(output=(outputs / outputs[-1]).tolist(), input=(inputs / inputs[-1]).tolist())

    @classmethod
    def parabola(cls, best: float = 1.0, *, points: int = 6) -> Self:
        """Make the curve of efficiency = nominal * (2x - x^2), where x is the input over that at the best point.

        Args:
            best: The input at the highest efficiency, as a share of the largest input. [-]
            points: The number of points. They are equally spaced in input, from 0. [-]
        """
        if not 0.75 <= best <= 1 or points < 2 or points % 1:
            raise InputError(
                "PartLoad.parabola: give best from 0.75 to 1, so that output rises, and at least 2 points."
            )
        x = np.linspace(0, 1 / best, int(points))
        outputs = x * (2 * x - x**2)
        return cls(output=(outputs / outputs[-1]).tolist(), input=(x / outputs[-1]).tolist())

    def check(self) -> None:
        outputs, inputs = _points("", self.output, self.input)
        if (np.diff(outputs) <= 0).any() or (np.diff(inputs) <= 0).any() or min(outputs[0], inputs[0]) < 0:
            raise InputError("output and input must both rise from point to point, from 0 or more. Check the points.")
        if not np.isclose(outputs[-1], 1):
            raise InputError(f"the last output is {outputs[-1]:g}. Give shares of full load, up to 1.")
        if inputs[0] == 0 < outputs[0]:
            raise InputError("the first point gives output for no input. Check it.")
        if self.best_gain > MAX_GAIN:
            raise InputError(
                f"it reaches {self.best_gain:g} times the nominal efficiency. Give shares of it: 90 % is 0.9."
            )

    @property
    def best_gain(self) -> float:
        """The highest efficiency, as a multiple of the nominal one."""
        return max(output / taken for output, taken in zip(self.output, self.input, strict=True) if taken)

    def points(self, *, by_input: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the rated side of the curve, as shares of the size, and the other side. `by_input` rates the input."""
        outputs = np.array(self.output, dtype=float)
        inputs = np.array(self.input, dtype=float)
        if by_input:
            return inputs / inputs[-1], outputs / inputs[-1]
        return outputs, inputs


def _points(method: str, first: Any, second: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        both = np.array([first, second], dtype=float)
    except (TypeError, ValueError):
        both = np.empty(0)
    if both.ndim != 2 or both.shape[1] < 2 or not np.isfinite(both).all():
        place = f"PartLoad.{method}: " if method else ""
        raise InputError(f"{place}a curve needs two or more points, each of two numbers.")
    return both[0], both[1]


def add_part_load_curves(fleet: Fleet) -> linopy.Variable:
    """Add the equations of `PartLoad` for converters that have one, and return `counterflow`."""
    low, high = segment_ends(fleet, lambda converter: converter.curve[0], "segment")
    counterflow_at_low, counterflow_at_high = segment_ends(fleet, lambda converter: converter.curve[1], "segment")
    exists = high > 0  # shorter curves are padded with zeros
    slope = (counterflow_at_high - counterflow_at_low) / (high - low).where(exists, 1)
    intercept = counterflow_at_low - slope * low
    over = ["time", low.indexes["segment"]]

    units = fleet.add_variable("segment_units", upper=xr.where(exists, np.inf, 0.0), over=over, kind="integer")
    online = fleet.add_variable("segment_online", over=over)
    flow = fleet.add_variable("segment_flow", over=over)
    counterflow = fleet.add_variable("counterflow")

    for name, by_segment in (("on", units), ("online", online), ("flow", flow)):
        difference = fleet.total((getattr(fleet, name), -1), (by_segment.sum("segment"), 1))
        fleet.add_constraint(f"segments_{name}", difference == 0, definition=True)
    on_curve = fleet.total((online, intercept), (flow, slope)).sum("segment")
    fleet.add_constraint("curve", fleet.total((counterflow, -1), (on_curve, 1)) == 0, definition=True)
    usable = fleet.gather(lambda converter: converter.usable, varies=True)
    above_low = fleet.total((flow, 1), (online, -low.clip(min=fleet.min_load)))
    above_high = fleet.total((flow, 1), (online, -high.clip(max=usable)))
    fleet.add_constraint("segment_low", above_low >= 0, definition=True)
    fleet.add_constraint("segment_high", above_high <= 0, definition=True)
    _tie_segments_to_units(fleet, over)
    return counterflow


def _tie_segments_to_units(fleet: Fleet, over: list[Any]) -> None:
    size_of_unit = fleet.gather(unit_size)
    if known_size := fleet.subset(size_of_unit.notnull()):
        their_unit = known_size.select(size_of_unit)
        difference = known_size.total((known_size.segment_online, 1), (known_size.segment_units, -their_unit))
        known_size.add_constraint("segment_size", difference == 0, definition=True)
    # One unit of free size, and units that share their load equally, are all in one segment.
    if alike := fleet.subset(size_of_unit.isnull() | fleet.units_on.notnull()):
        is_used = alike.add_variable("segment_used", over=over, kind="binary")
        units_on = alike.units_on.fillna(1).clip(min=1)
        difference = alike.total((alike.segment_units, 1), (is_used, -units_on))
        alike.add_constraint("one_segment", difference == 0, definition=True)
        if free_size := alike.subset(size_of_unit.isnull()):
            free_size.add_constraint(
                "segment_off", free_size.segment_online <= 0, unless=free_size.segment_used, definition=True
            )
