"""The linear program that divides the floor area among the designs. `Stock.mix` states its equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InfeasibleError, InputError, SolveError, join_with_commas, suggest
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits

SHARE = Limits(at_least=0, at_most=1, note="20 % is 0.2")
HEATING_LIMIT = "max_heating_share"
# The status codes of scipy.optimize.linprog.
OPTIMAL = 0
INFEASIBLE = 2


class _Inequality(NamedTuple):
    """coefficients @ areas <= limit"""

    coefficients: np.ndarray
    limit: float


class AreaProgram:
    """Its variables are the floor areas of the designs. A design is a solution that meets its caps."""

    def __init__(self, areas: pd.Series, solutions: xr.Dataset, growth: float | Mapping[Any, float]) -> None:
        cases, solution_numbers = np.nonzero(solutions["status"].values == "solved")
        _check_every_case_has_a_design(areas, cases)
        self.designs = solutions.isel(
            case=xr.DataArray(cases, dims="design"), solution=xr.DataArray(solution_numbers, dims="design")
        )
        self.power = self.designs["power"].transpose("technology", "design")
        self.total_area = areas.sum() or 1
        thermostat_heating = solutions["thermostat_heating"].max("solution").fillna(0)
        self._heating_today = float(thermostat_heating.values @ areas.to_numpy())
        self._growth_matrix, self._grown_areas = _growth_equations(areas, cases, growth)
        self._period_limits = _period_limits(areas, cases)
        self._user_limits: dict[str, _Inequality] = {}

    def limit_power_shares(self, shares: Mapping[str, float] | pd.Series) -> None:
        if not isinstance(shares, Mapping | pd.Series):
            raise InputError(f"mix: max_power_shares is {shares!r}. Give a dict of shares by technology.")
        technologies = list(self.power["technology"].values)
        for name, share in dict(shares).items():
            if name not in technologies:
                raise InputError(f"mix: no archetype has the technology {name!r}. {suggest(name, technologies)}")
            label = f"max_power_shares[{name!r}]"
            allowed_power = number(share, SHARE, f"mix: {label}") * self.power.sum("technology")
            excess_power = self.power.sel(technology=name) - allowed_power
            self._user_limits[label] = _Inequality(excess_power.values, 0.0)

    def limit_heating(self, share: float) -> None:
        max_heating = number(share, Limits(at_least=0), f"mix: {HEATING_LIMIT}") * self._heating_today
        self._user_limits[HEATING_LIMIT] = _Inequality(self.designs["heating"].values, max_heating)

    def minimise(self, objective: np.ndarray) -> np.ndarray:
        """Return the m2 of each design that minimise `objective @ areas`."""
        solution = self._solve(objective, self._user_limits)
        if solution.status == INFEASIBLE:
            self._explain_infeasibility()
        if solution.status != OPTIMAL:
            raise SolveError(f"mix: the solver gave no answer: {solution.message}")
        return solution.x * self.total_area

    def _solve(self, objective: np.ndarray, limit_names: Iterable[str]) -> Any:
        """Solve with only some of the user's limits. The areas are shares of the total, for good scaling."""
        from scipy.optimize import linprog  # slow to import

        inequalities = [*self._period_limits, *(self._user_limits[name] for name in limit_names)]
        return linprog(
            objective,
            A_ub=[inequality.coefficients for inequality in inequalities],
            b_ub=np.divide([inequality.limit for inequality in inequalities], self.total_area),
            A_eq=self._growth_matrix,
            b_eq=self._grown_areas / self.total_area,
        )

    def _explain_infeasibility(self) -> NoReturn:
        """Remove the user's limits in turn, and name the first one without which there is a solution."""
        heating = self.designs["heating"].values
        power_limits = [name for name in self._user_limits if name != HEATING_LIMIT]
        lowest_heating = self._solve(heating, power_limits)
        if lowest_heating.status == OPTIMAL:
            share = lowest_heating.fun * self.total_area / self._heating_today
            raise InfeasibleError(f"mix: {HEATING_LIMIT} is out of reach: the least possible is {share:.4g}. Raise it.")
        if self._solve(heating, []).status == OPTIMAL:
            raise InfeasibleError(
                f"mix: no choice of designs meets {join_with_commas(power_limits)}. "
                "Raise a share, or add other caps to the study."
            )
        raise InfeasibleError(
            "mix: the newest period may not lose area, and only the two newest may gain. Change growth."
        )


def _check_every_case_has_a_design(areas: pd.Series, cases: np.ndarray) -> None:
    without_design = [str(label) for case, (label, area) in enumerate(areas.items()) if area and case not in cases]
    if without_design:
        raise InfeasibleError(
            f"No design of {join_with_commas(without_design)} meets any pair of caps. "
            "Add a higher cap, or see solutions.message."
        )


def _growth_equations(
    areas: pd.Series, cases: np.ndarray, growth: float | Mapping[Any, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix and the right-hand side that set the area of each type at each station."""
    types = areas.index.get_level_values("type")
    stations = areas.index.get_level_values("station")
    factors = dict(growth) if isinstance(growth, Mapping | pd.Series) else dict.fromkeys(types, growth)
    if set(factors) != set(types):
        names = join_with_commas(map(repr, types.unique()), 20)
        raise InputError(f"mix: growth needs a factor for each of {names}, and no others.")
    group_of_case, groups = pd.MultiIndex.from_arrays([types, stations]).factorize()
    group_factors = [number(factors[name], Limits(at_least=0), f"mix: growth of {name!r}") for name, _ in groups]
    design_in_group = group_of_case[cases] == np.arange(len(groups))[:, None]
    return design_in_group.astype(float), np.bincount(group_of_case, areas) * group_factors


def _period_limits(areas: pd.Series, cases: np.ndarray) -> list[_Inequality]:
    """Return the limits that the newest period cannot lose area, and that only the two newest can gain area."""
    periods = areas.index.get_level_values("period")
    two_newest = periods.unique().sort_values()[-2:]
    limits = []
    for case, (period, area) in enumerate(zip(periods, areas, strict=True)):
        in_case = (cases == case).astype(int)
        if period == two_newest[-1]:
            limits.append(_Inequality(-in_case, -area))
        elif period not in two_newest:
            limits.append(_Inequality(in_case, area))
    return limits
