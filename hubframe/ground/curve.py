"""A heat pump's output and power as linear functions of its temperatures and flows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.constants import KELVIN
from hubframe.core.errors import InputError

REFERENCE = KELVIN + 10
CONDITIONS = ("source_temperature", "sink_temperature", "source_flow", "sink_flow")


@dataclass(frozen=True)
class HeatPumpCurve:
    """Five coefficients each for the heat and the electric power, both in kW for each kW of size.

    With the inlet temperatures in K, and the mass flows as shares of the rated ones::

        c[0] + c[1] * source / 283.15 + c[2] * sink / 283.15 + c[3] * source_flow + c[4] * sink_flow

    Attributes:
        error: The largest share by which `fit` misses a point.
    """

    heat: Sequence[float]
    power: Sequence[float]
    error: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("heat", "power"):
            values = pd.to_numeric(np.ravel(getattr(self, name)), errors="coerce")
            if len(values) != 5 or not np.isfinite(values).all():
                raise InputError(f"HeatPumpCurve: {name} is {getattr(self, name)!r}. Give five numbers.")
            object.__setattr__(self, name, tuple(map(float, values)))

    @classmethod
    def fit(cls, points: pd.DataFrame | Mapping[str, Sequence[float]], *, rated_heat: float) -> HeatPumpCurve:
        """Fit a data sheet by least squares.

        Args:
            points: Columns `source_temperature` and `sink_temperature` (at the inlets), and `heat` and `power`
                (kW). `source_flow` and `sink_flow` are 1 if they are left out; then they get no coefficient.
            rated_heat: The kW that count as the size of the heat pump of this data sheet.
        """
        table = pd.DataFrame(points)
        needed = {*CONDITIONS[:2], "heat", "power"}
        if not needed <= set(table) <= {*needed, *CONDITIONS} or not rated_heat > 0:
            raise InputError(
                f"HeatPumpCurve.fit needs the columns {', '.join(sorted(needed))}, "
                "no others but the flows, and rated_heat above 0."
            )
        table = table.apply(pd.to_numeric, errors="coerce")
        if table.isna().any(axis=None) or (table[["heat", "power"]] <= 0).any(axis=None):
            raise InputError("HeatPumpCurve.fit: a point is missing a number, or has no heat or power. Remove it.")
        basis = np.column_stack(np.broadcast_arrays(*_terms(*(table.get(name, 1.0) for name in CONDITIONS))))
        used = np.array([True, True, True, *(np.ptp(basis[:, 3:], axis=0) > 0)])
        targets = table[["heat", "power"]].to_numpy() / rated_heat
        fitted = np.zeros((5, 2))
        fitted[used], _, rank, _ = np.linalg.lstsq(basis[:, used], targets)
        if rank < used.sum():
            raise InputError(
                "HeatPumpCurve.fit: the points must vary each temperature and flow on its own. Add points."
            )
        return cls(
            fitted[:, 0].tolist(), fitted[:, 1].tolist(), error=float(np.abs(basis @ fitted / targets - 1).max())
        )

    def at(
        self, source_temperature: Any, sink_temperature: Any, *, source_flow: Any = 1.0, sink_flow: Any = 1.0
    ) -> tuple[Any, Any]:
        """Return the heat and the power for each kW of size, at inlet temperatures in C."""
        terms = _terms(source_temperature, sink_temperature, source_flow, sink_flow)
        heat, power = (sum(c * term for c, term in zip(own, terms, strict=True)) for own in (self.heat, self.power))
        return heat, power


def _terms(source: Any, load: Any, source_flow: Any, sink_flow: Any) -> list[Any]:
    return [1.0, (source + KELVIN) / REFERENCE, (load + KELVIN) / REFERENCE, source_flow, sink_flow]
