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

MAX_GAIN = 3  # more than any plant gains at part load, so it is a slip of units


class PartLoad(Parameters):
    """A unit's input against its output, straight between the points. It cannot run below the first.

    Both are relative: an output of 1 is full load, and an input of 1 is what the converter's own
    ratios would take for that. So output / input is the efficiency as a share of the nominal one.

    Units are counted for each segment k of the curve, which makes sizing and staging one exact MILP::

        online = sum(segment_online[k]),    segment_online[k] = unit_size * segment_units[k]
        flow   = sum(segment_flow[k]),      low[k] * segment_online[k] <= segment_flow[k] <= high[k] * segment_online[k]
        counterflow = sum(intercept[k] * segment_online[k] + slope[k] * segment_flow[k])

    `counterflow` is the other side of the curve, in kW of the rated carrier at the nominal ratios.
    """

    output: Sequence[float]
    input: Sequence[float]

    @classmethod
    def from_efficiency(cls, points: Mapping[float, float]) -> Self:
        """Take `{share of full output: efficiency as a share of the nominal one}`, such as `{0.3: 0.9, 1: 1}`."""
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
        """Take a data sheet's inputs and outputs, in any units. The converter's ratios hold at the last point."""
        outputs, inputs = _points("from_flows", output, input)
        if min(outputs[-1], inputs[-1]) <= 0:
            raise InputError("PartLoad.from_flows: the last point must be full load, above 0. Sort the points.")
        return cls(output=(outputs / outputs[-1]).tolist(), input=(inputs / inputs[-1]).tolist())

    @classmethod
    def parabola(cls, best: float = 1.0, *, points: int = 6) -> Self:
        """Take efficiency = nominal * (2x - x^2), where x = 1 at the share `best` of the largest input.

        The points are equally spaced in input, from 0.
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
        """Return the rated side of the curve, as shares of the size, and the other side."""
        outputs, inputs = np.array(self.output, dtype=float), np.array(self.input, dtype=float)
        return (inputs / inputs[-1], outputs / inputs[-1]) if by_input else (outputs, inputs)


def _points(method: str, first: Any, second: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        both = np.array([first, second], dtype=float)
    except (TypeError, ValueError):
        both = np.empty(0)
    if both.ndim != 2 or both.shape[1] < 2 or not np.isfinite(both).all():
        raise InputError(f"{method and f'PartLoad.{method}: '}a curve needs two or more points, each of two numbers.")
    return both[0], both[1]


def follow_curves(fleet: Fleet) -> linopy.Variable:
    """Add the equations of `PartLoad` for converters that have one, and return `counterflow`."""
    low, high = segment_ends(fleet, lambda converter: converter.curve[0], "segment")
    first, last = segment_ends(fleet, lambda converter: converter.curve[1], "segment")
    real = high > 0
    slope = (last - first) / (high - low).where(real, 1)
    intercept, over = first - slope * low, ["time", low.indexes["segment"]]
    chosen = fleet.add_variable("segment_units", upper=xr.where(real, np.inf, 0.0), over=over, kind="integer")
    online, flow = fleet.add_variable("segment_online", over=over), fleet.add_variable("segment_flow", over=over)
    counterflow = fleet.add_variable("counterflow")
    usable = fleet.gather(lambda converter: converter.usable, varies=True)
    other_side = fleet.total((online, intercept), (flow, slope)).sum("segment")
    for name, whole, parts in (("on", fleet.on, chosen), ("online", fleet.online, online), ("flow", fleet.flow, flow)):
        fleet.add_constraint(f"segments_{name}", fleet.total((whole, -1), (parts.sum("segment"), 1)) == 0)
    fleet.add_constraint("curve", fleet.total((counterflow, -1), (other_side, 1)) == 0)
    fleet.add_constraint("segment_low", fleet.total((flow, 1), (online, -low.clip(min=fleet.min_load))) >= 0)
    fleet.add_constraint("segment_high", fleet.total((flow, 1), (online, -high.clip(max=usable))) <= 0)

    unit = fleet.gather(unit_size)
    if counted := fleet.subset(unit.notnull()):
        sized = counted.total((counted.segment_online, 1), (counted.segment_units, -counted.select(unit)))
        counted.add_constraint("segment_size", sized == 0)
    # One unit of free size, and units that share their load equally, are all in one segment.
    if alike := fleet.subset(unit.isnull() | fleet.units_on.notnull()):
        used = alike.add_variable("segment_used", over=over, kind="binary")
        together = alike.total((alike.segment_units, 1), (used, -alike.units_on.fillna(1).clip(min=1)))
        alike.add_constraint("one_segment", together == 0)
        if free := alike.subset(unit.isnull()):
            free.add_constraint("segment_off", free.segment_online <= 0, unless=free.segment_used)
    return counterflow
