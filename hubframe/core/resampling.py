"""How the values of a series are combined into one for each longer step."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from hubframe.core.errors import InputError, suggest
from hubframe.core.timeline import Timeline

Rule = Literal["mean", "harmonic", "compound", "highest", "lowest", "rounded"]
Series = NDArray[np.float64]


@dataclass(frozen=True)
class Resampling:
    """What a series means on longer steps, as in `Annotated[Varying, Resampling("highest")]`.

    It can annotate a field, or the return value of a property. Subclasses inherit it.

    Args:
        rule: "mean" suits power and energy prices, "harmonic" a divisor, and "compound" a share that is lost each
            hour. "highest" suits a lower limit or a peak price, "lowest" an upper limit, and "rounded" a yes or no.
            Typical periods do not rescale a series that has one of the last three.
        weighted_by: The name of a field or property that weights the mean, such as the output for a price.
        during: The name of a field or property that counts what runs. The value is scaled down where that count is
            below its highest of the longer step.
    """

    rule: Rule = "mean"
    _: KW_ONLY
    weighted_by: str | None = None
    during: str | None = None

    def __post_init__(self) -> None:
        if self.rule not in get_args(Rule):
            raise InputError(f"Resampling has no rule {self.rule!r}. {suggest(str(self.rule), get_args(Rule))}")


MEAN = Resampling()


def is_average(resampling: Resampling) -> bool:
    """Whether the series is an amount, and not a limit or a schedule whose single values matter."""
    return resampling.rule in ("mean", "harmonic", "compound")


def is_resampled(timeline: Timeline) -> bool:
    return timeline.calendar is not None and not timeline.typical


class LongSteps:
    """The steps of a resampled axis, each of which combines some steps of the full one."""

    def __init__(self, timeline: Timeline) -> None:
        assert timeline.calendar is not None
        assert timeline.calendar_steps is not None
        self.calendar = timeline.calendar
        self.step = timeline.calendar_steps
        self.hours = timeline.calendar.duration.values
        self._first = np.flatnonzero(np.diff(self.step, prepend=-1))

    def __len__(self) -> int:
        return len(self._first)

    def highest(self, values: Series) -> Series:
        return np.maximum.reduceat(values, self._first)

    def lowest(self, values: Series) -> Series:
        return np.minimum.reduceat(values, self._first)

    def varies(self, values: Series) -> bool:
        """Whether the values change within any long step."""
        return not np.allclose(self.highest(values), self.lowest(values), rtol=1e-9, atol=1e-12)

    def mean(self, values: Series, weights: Any = 1.0) -> Series:
        hours = self.hours * weights
        has_weight = np.bincount(self.step, hours) > 0
        hours = np.where(has_weight[self.step], hours, self.hours)
        return np.bincount(self.step, values * hours) / np.bincount(self.step, hours)

    def combine(self, values: Series, rule: Rule, weights: Any = 1.0) -> Series:
        """Return one value for each long step."""
        lowest = self.lowest(values)
        highest = self.highest(values)
        with np.errstate(divide="ignore"):
            match rule:
                case "highest":
                    return highest
                case "lowest":
                    return lowest
                case "harmonic":
                    combined = 1 / self.mean(1 / values, weights)
                case "compound":
                    combined = -np.expm1(self.mean(np.log1p(-values), weights))
                case "rounded":
                    combined = np.floor(self.mean(values, weights) + 0.5)
                case "mean":
                    combined = self.mean(values, weights)
        return combined.clip(lowest, highest)  # rounding errors must not change a constant value

    def resample(self, value: Any, resampling: Resampling, owner: object) -> Any:
        """Return a number or a series of `owner`, which is on the full axis, for the long steps."""
        if resampling.during and np.shape(value) in ((), self.step.shape) and np.any(value):
            running = self._series_of(owner, resampling.during)
            most = self.highest(running)[self.step]
            if (running < most).any():
                value = value * np.divide(running, most, out=np.ones(len(most)), where=most > 0)
        if np.shape(value) != self.step.shape:
            return value
        weights = self._series_of(owner, resampling.weighted_by) if resampling.weighted_by else 1.0
        return self.combine(np.asarray(value, dtype=float), resampling.rule, weights)

    def _series_of(self, owner: object, name: str) -> Series:
        if not hasattr(owner, name):
            raise InputError(f"{owner}: a Resampling names {name!r}, which is no field or property. Correct the name.")
        value = getattr(owner, name)
        return np.broadcast_to(np.asarray(1 if value is None else value, dtype=float), self.step.shape)
