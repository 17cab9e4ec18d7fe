"""The ranges that a field's values may have, as type annotations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
import pandas as pd

from hubframe.core.constants import KELVIN


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The range of a field's values, as in `Annotated[Varying, Limits(above=0, at_most=1)]`.

    Infinity is refused unless `at_most` is infinite. The limits are in the field's own unit.

    Args:
        at_least: The lowest value that is allowed.
        above: Values must be greater than this.
        at_most: The highest value that is allowed.
        below: Values must be less than this.
        note: A hint for the error message, such as "90 % is 0.9".
    """

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    note: str = ""

    def admit(self, values: Any) -> Any:
        """Return, for a number or each number of an array, whether it is in range."""
        is_valid = np.isfinite(values) if self.at_most != np.inf else values > -np.inf
        tests = (np.greater_equal, np.greater, np.less_equal, np.less)
        for test, limit in zip(tests, self._ends().values(), strict=True):
            if limit is not None:
                is_valid = is_valid & test(values, limit)
        return is_valid

    def _ends(self) -> dict[str, float | None]:
        return {
            "at least": self.at_least,
            "above": self.above,
            "at most": self.at_most,
            "below": self.below,
        }

    def __str__(self) -> str:
        ends = [f"{word} {end:g}" for word, end in self._ends().items() if end not in (None, np.inf)]
        text = f"a number that is {' and '.join(ends)}" if ends else "a finite number"
        return f"{text} ({self.note})" if self.note else text


Varying: TypeAlias = float | Sequence[float] | np.ndarray | pd.Series
"""A number, a sequence as long as the time axis, or a Series that is matched by label."""

NonNegative: TypeAlias = Annotated[float, Limits(at_least=0)]
Positive: TypeAlias = Annotated[float, Limits(above=0)]
VaryingNonNegative: TypeAlias = Annotated[Varying, Limits(at_least=0)]
VaryingShare: TypeAlias = Annotated[Varying, Limits(at_least=0, at_most=1, note="5 % is 0.05")]
Efficiency: TypeAlias = Annotated[Varying, Limits(above=0, at_most=1, note="90 % is 0.9")]
Loss: TypeAlias = Annotated[Varying, Limits(at_least=0, below=1, note="5 % is 0.05")]
Celsius: TypeAlias = Annotated[float, Limits(above=-KELVIN)]
VaryingCelsius: TypeAlias = Annotated[Varying, Limits(above=-KELVIN)]
VaryingPositive: TypeAlias = Annotated[Varying, Limits(above=0)]
