"""The time axis: calendar steps or typical periods."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from hubframe.core.bills import Bills, monthly_bills
from hubframe.core.errors import InputError

HOUR = pd.Timedelta(hours=1)
HOURS_PER_YEAR = 8760
HOURS_PER_LEAP_YEAR = 8784


class Timeline:
    """The steps of a district's time axis, and the span of time they stand for.

    The constructor makes a calendar axis. `Timeline.periods` makes typical periods.

    Args:
        stamps: A `DatetimeIndex` with the start of each step.
        end: When the last step ends. By default it lasts as long as the one before it.

    Attributes:
        index: The labels of the steps: the stamps, or 0, 1, 2, ... on typical periods.
        duration: The length of each step in hours, over `time`.
        repeats: How often each step occurs in the span, over `time`.
        weight: The hours of the span that each step stands for, over `time`.
        period_length: The number of steps in a period. A calendar axis is one period.
        order: The real order of the periods, or None where it is not known.
        calendar: On a reduced axis, the full one that it stands for.
        calendar_steps: For each step of `calendar`, the position of the step that stands for it.
    """

    def __init__(self, stamps: pd.DatetimeIndex, *, end: pd.Timestamp | None = None) -> None:
        _check_stamps(stamps)
        last_step = stamps[-1] - stamps[-2] if len(stamps) > 1 else stamps.freq or HOUR
        if end is not None:
            _check_end(end, stamps)
        last = pd.DatetimeIndex([stamps[-1] + last_step if end is None else end])
        edges = pd.DatetimeIndex(stamps.append(last if stamps.tz is None else last.tz_convert(stamps.tz)))
        durations = np.asarray((edges[1:] - edges[:-1]) / HOUR, dtype=np.float64)
        self._set_steps(stamps, durations, np.ones(1), np.zeros(1, dtype=int))
        self._edges: pd.DatetimeIndex | None = edges
        self._months: NDArray[np.float64] | None = None

    @classmethod
    def periods(
        cls,
        durations: ArrayLike,
        *,
        weights: ArrayLike,
        months: ArrayLike | None = None,
        order: Sequence[int] | NDArray[np.integer] | None = None,
    ) -> Timeline:
        """Make an axis of typical periods. Series run period after period.

        Args:
            durations: The step lengths of one period. [h]
            weights: How often each period occurs in the span. [-]
            months: How many monthly bills each period stands for. Peak prices need it. [months]
            order: The periods' numbers, from 0, in their real order. Seasonal stores need it.
        """
        lengths = _numbers("durations", durations)
        counts = _numbers("weights", weights)
        timeline = cls.__new__(cls)
        index = pd.RangeIndex(len(lengths) * len(counts), name="step")
        timeline._set_steps(index, lengths, counts, None if order is None else _order(order, counts))
        timeline._edges = None
        timeline._months = None if months is None else _numbers("months", months, allow_zero=True)
        if timeline._months is not None and len(timeline._months) != len(counts):
            raise InputError(
                f"Timeline.periods: months has {len(timeline._months)} values for "
                f"{len(counts)} periods. Give one for each period."
            )
        return timeline

    def _set_steps(
        self,
        index: pd.Index,
        durations: NDArray[np.float64],
        weights: NDArray[np.float64],
        order: NDArray[np.intp] | None,
    ) -> None:
        self.index = index
        self.period_length = len(durations)
        self.order = order
        self.calendar: Timeline | None = None
        self.calendar_steps: NDArray[np.intp] | None = None
        coords = {"time": index.rename("time")}
        self.duration = xr.DataArray(np.tile(durations, len(weights)), coords, dims="time")
        self.repeats = self.duration.copy(data=np.repeat(weights, len(durations)))
        self.weight = self.duration * self.repeats

    @property
    def end(self) -> pd.Timestamp | None:
        """When the last step ends, on a calendar axis."""
        return None if self._edges is None else self._edges[-1]

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        if self.typical:
            return f"Timeline({self.period_count} periods of {self.period_length} steps)"
        return f"Timeline({len(self)} steps from {self.label(0)})"

    @property
    def typical(self) -> bool:
        """Whether the axis is made of typical periods."""
        return self._edges is None

    @property
    def period_count(self) -> int:
        """The number of typical periods. A calendar axis is one."""
        return len(self) // self.period_length

    @property
    def hours(self) -> float:
        """The length of the span that the axis stands for."""
        return float(self.weight.values.sum())

    @cached_property
    def years(self) -> float:
        """The number of annuities the span pays: hours / 8760, but 1 for each whole leap year."""
        if self._edges is None:
            leap = np.isclose(self.hours, HOURS_PER_LEAP_YEAR)
            return 1.0 if leap else self.hours / HOURS_PER_YEAR
        stamps = self._edges.tz_localize(None)
        whole_years = round(self.hours / HOURS_PER_YEAR)
        if whole_years and stamps[0] + pd.DateOffset(years=whole_years) == stamps[-1]:
            return float(whole_years)
        return self.hours / HOURS_PER_YEAR

    @cached_property
    def first(self) -> xr.DataArray:
        """True at the first step of the span, or of each typical period."""
        return self.duration.copy(data=np.arange(len(self)) % self.period_length == 0)

    @cached_property
    def elapsed(self) -> xr.DataArray:
        """The hours from the start of the span, or of its typical period, to the start of each step."""
        lengths = self.duration.values[: self.period_length]
        return self.duration.copy(data=np.tile(lengths.cumsum() - lengths, self.period_count))

    @cached_property
    def day(self) -> xr.DataArray:
        """The number of the day in which each step starts, to group by. No two periods share a day."""
        if not isinstance(self.index, pd.DatetimeIndex):
            return self.blocks(24).rename("day")
        return self.duration.copy(data=pd.factorize(self.index.tz_localize(None).normalize())[0]).rename("day")

    def blocks(self, hours: float) -> xr.DataArray:
        """Cut the span, or each typical period, into blocks of `hours`, and number the one that each step starts in."""
        if not isinstance(hours, Real) or not 0 < float(hours) < np.inf:
            raise InputError(f"Timeline.blocks: hours is {hours!r}. Give a number above 0.")
        block_in_period = (self.elapsed.values + 1e-9) // hours
        begins = self.first.values | (np.diff(block_in_period, prepend=0) != 0)
        return self.duration.copy(data=begins.cumsum() - 1).rename("block")

    @cached_property
    def sequence(self) -> NDArray[np.intp] | None:
        """The positions of the steps in their real order, where that is known."""
        if self.order is None:
            return None
        return (self.order[:, None] * self.period_length + np.arange(self.period_length)).ravel()

    @cached_property
    def bills(self) -> Bills | None:
        """The monthly bills, or None on typical periods that were given no `months`."""
        if self._edges is None:
            steps = np.arange(len(self))
            months = self._months
            return None if months is None else Bills(steps, steps // self.period_length, months)
        return monthly_bills(self._edges)

    def label(self, position: int | np.integer) -> str:
        """Name a step for a message."""
        if self.typical:
            return "period {}, step {}".format(*divmod(int(position), self.period_length))
        return stamp_text(self.index[int(position)])


def standing_for(reduced: Timeline, calendar: Timeline, steps: NDArray[np.intp]) -> Timeline:
    """Return an axis as a reduction of `calendar`, whose step i is represented by `steps[i]`."""
    reduction = copy.copy(reduced)
    reduction.calendar = calendar
    reduction.calendar_steps = steps
    vars(reduction).pop("bills", None)
    reduction.years = calendar.years
    if reduced.typical and calendar.bills is not None:
        # A month's peak is the highest of the typical steps that occur in it.
        step, bill = np.unique([steps[calendar.bills.step], calendar.bills.bill], axis=1)
        reduction.bills = Bills(step, bill, calendar.bills.months)
    return reduction


def stamp_text(stamp: pd.Timestamp) -> str:
    """Write a stamp to the minute, or to the second where that matters."""
    return stamp.isoformat(sep=" ", timespec="seconds" if stamp.second else "minutes")


def _check_stamps(stamps: object) -> None:
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.empty:
        given = "an empty index" if isinstance(stamps, pd.DatetimeIndex) else type(stamps).__name__
        raise InputError(
            f"The time axis must be a DatetimeIndex or a Timeline, not {given}. "
            "Make one with pandas.date_range or Timeline.periods."
        )
    if stamps.hasnans:
        raise InputError(f"The time axis has no stamp at position {stamps.isna().argmax()}. Give it one.")
    backwards = np.asarray(stamps[1:] <= stamps[:-1])
    if backwards.any():
        raise InputError(
            f"The time axis repeats or runs backwards at {stamp_text(stamps[1:][backwards][0])}. "
            "Sort it and remove duplicates; local time with daylight saving needs its time zone."
        )


def _check_end(end: object, stamps: pd.DatetimeIndex) -> None:
    if not isinstance(end, pd.Timestamp) or (end.tz is None) != (stamps.tz is None) or not end > stamps[-1]:
        raise InputError(
            f"Timeline: end is {end!r}. Give a Timestamp after the last stamp, with a time zone if the stamps have one."
        )


def _numbers(name: str, given: ArrayLike, *, allow_zero: bool = False) -> NDArray[np.float64]:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values):
        raise InputError(f"Timeline.periods: {name} must be a list of numbers, not {given!r}.")
    is_too_low = values < 0 if allow_zero else values <= 0
    is_invalid = ~np.isfinite(values) | is_too_low
    if is_invalid.any():
        raise InputError(
            f"Timeline.periods: {name}[{is_invalid.argmax()}] is {values[is_invalid][0]:g}. "
            f"Give a number {'of at least' if allow_zero else 'above'} 0."
        )
    return values


def _order(given: ArrayLike, weights: NDArray[np.float64]) -> NDArray[np.intp]:
    order = _numbers("order", given, allow_zero=True)
    is_invalid = ~np.isin(order, np.arange(len(weights)))
    if is_invalid.any():
        raise InputError(
            f"Timeline.periods: order[{is_invalid.argmax()}] is {order[is_invalid][0]:g}. "
            f"The periods are numbered 0 to {len(weights) - 1}."
        )
    counts = np.bincount(order.astype(np.intp), minlength=len(weights))
    if not np.allclose(counts / counts.sum(), weights / weights.sum(), rtol=1e-6, atol=0):
        # Stores would balance on one mix of periods while energy is billed on another.
        raise InputError(
            f"Timeline.periods: order holds the periods {counts.tolist()} times, but weights is "
            f"{weights.tolist()}. Make the two agree."
        )
    return order.astype(np.intp)
