"""A heat pump's output and power as linear functions of its temperatures and flows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.constants import KELVIN
from hubframe.core.errors import InputError

REFERENCE_TEMPERATURE = KELVIN + 10
COEFFICIENT_COUNT = 5
TEMPERATURES = ("source_temperature", "sink_temperature")
FLOWS = ("source_flow", "sink_flow")
OUTPUTS = ("heat", "power")


@dataclass(frozen=True)
class HeatPumpCurve:
    """The equation-fit model of a heat pump: five coefficients for its heat, and five for its electric power.

    With the inlet temperatures in K, and the mass flows as shares of the rated ones, each is in kW per kW of size::

        c[0] + c[1] * source / 283.15 + c[2] * sink / 283.15 + c[3] * source_flow + c[4] * sink_flow

    Args:
        heat: The five coefficients of the heat output. [-]
        power: The five coefficients of the electric power. [-]
        error: The largest relative error at a point of the data sheet. `fit` sets it. [-]

    References:
        Tang, C. C. (2005). Modeling packaged heat pumps in a quasi-steady state energy simulation program.
        Master's thesis, Oklahoma State University.
    """

    heat: Sequence[float]
    power: Sequence[float]
    error: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        for name in OUTPUTS:
            values = pd.to_numeric(np.ravel(getattr(self, name)), errors="coerce")
            if len(values) != COEFFICIENT_COUNT or not np.isfinite(values).all():
                raise InputError(f"HeatPumpCurve: {name} is {getattr(self, name)!r}. Give five numbers.")
            object.__setattr__(self, name, tuple(map(float, values)))

    @classmethod
    def fit(cls, points: pd.DataFrame | Mapping[str, Sequence[float]], *, rated_heat: float) -> HeatPumpCurve:
        """Fit the coefficients to a data sheet by least squares.

        Args:
            points: A table with the columns `source_temperature` and `sink_temperature` (at the inlets, in degC),
                and `heat` and `power` (in kW). The columns `source_flow` and `sink_flow` (as shares of the rated
                flows) are optional. A flow that is left out gets the coefficient 0.
            rated_heat: The heat output that counts as the size of the data sheet's heat pump. [kW]
        """
        table = _checked_points(points, rated_heat)
        conditions = [table.get(name, 1.0) for name in (*TEMPERATURES, *FLOWS)]
        basis = np.column_stack(np.broadcast_arrays(*_terms(*conditions)))
        flow_varies = np.ptp(basis[:, 3:], axis=0) > 0
        used = np.array([True, True, True, *flow_varies])  # a constant flow would duplicate the constant term
        targets = table[list(OUTPUTS)].to_numpy() / rated_heat
        solution, _, rank, _ = np.linalg.lstsq(basis[:, used], targets)
        if rank < used.sum():
            raise InputError(
                "HeatPumpCurve.fit: the points must vary each temperature and flow on its own. Add points."
            )
        coefficients = np.zeros((COEFFICIENT_COUNT, len(OUTPUTS)))
        coefficients[used] = solution
        error = float(np.abs(basis @ coefficients / targets - 1).max())
        return cls(coefficients[:, 0].tolist(), coefficients[:, 1].tolist(), error=error)

    def at(
        self, source_temperature: Any, sink_temperature: Any, *, source_flow: Any = 1.0, sink_flow: Any = 1.0
    ) -> tuple[Any, Any]:
        """Return the heat and the electric power, in kW per kW of size. Arguments may be numbers or arrays.

        Args:
            source_temperature: The temperature at the evaporator's inlet. [degC]
            sink_temperature: The temperature at the condenser's inlet. [degC]
            source_flow: The mass flow through the evaporator, as a share of the rated one. [-]
            sink_flow: The mass flow through the condenser, as a share of the rated one. [-]
        """
        terms = _terms(source_temperature, sink_temperature, source_flow, sink_flow)
        return _weighted_sum(self.heat, terms), _weighted_sum(self.power, terms)


def _checked_points(points: pd.DataFrame | Mapping[str, Sequence[float]], rated_heat: float) -> pd.DataFrame:
    table = pd.DataFrame(points)
    required = {*TEMPERATURES, *OUTPUTS}
    if not required <= set(table) <= {*required, *FLOWS} or not rated_heat > 0:
        raise InputError(
            f"HeatPumpCurve.fit needs the columns {', '.join(sorted(required))}, and rated_heat above 0. "
            "The only other columns may be source_flow and sink_flow."
        )
    table = table.apply(pd.to_numeric, errors="coerce")
    if table.isna().any(axis=None) or (table[list(OUTPUTS)] <= 0).any(axis=None):
        raise InputError("HeatPumpCurve.fit: a point is missing a number, or has no heat or power. Remove it.")
    return table


def _terms(source_temperature: Any, sink_temperature: Any, source_flow: Any, sink_flow: Any) -> list[Any]:
    """Return what each coefficient multiplies."""
    source_ratio = (source_temperature + KELVIN) / REFERENCE_TEMPERATURE
    sink_ratio = (sink_temperature + KELVIN) / REFERENCE_TEMPERATURE
    return [1.0, source_ratio, sink_ratio, source_flow, sink_flow]


def _weighted_sum(coefficients: Sequence[float], terms: list[Any]) -> Any:
    return sum(coefficient * term for coefficient, term in zip(coefficients, terms, strict=True))
