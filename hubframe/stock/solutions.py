"""The solutions of all archetypes under all caps, collected in one dataset."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hubframe.core.errors import HubframeWarning, SolveError
from hubframe.stock.caps import Caps
from hubframe.stock.climate import nearest_days
from hubframe.stock.inputs import LEVELS

DIMENSIONS = ("case", "solution")
FIGURES = ("cost", "investment", "heating", "thermostat_heating")
OVER_CAP = "It cannot be built within max_investment_per_m2."


class Job(NamedTuple):
    """One model: an archetype, with one building for each of some pairs of caps."""

    case: int
    solutions: list[int]


class SolutionTable:
    """Arrays by case and solution, which the jobs fill in."""

    def __init__(self, cases: Sequence[Any], caps: Sequence[Caps], daily_temperatures: Sequence[np.ndarray]) -> None:
        self.cases = cases
        self.caps = caps
        self.daily_temperatures = daily_temperatures  # by case and day of the year
        self.shape = (len(cases), len(caps))
        self.status = np.full(self.shape, "failed", dtype=object)
        self.message = np.full(self.shape, "", dtype=object)
        self.figures = {name: np.full(self.shape, math.nan) for name in FIGURES}
        self.capacity = np.full((*self.shape, len(daily_temperatures[0])), math.nan)
        self.power: dict[str, np.ndarray] = {}

    def record(self, job: Job, point: xr.Dataset) -> None:
        """Store a job's point of the sweep. Each day of the year gets the capacity of the nearest typical day."""
        cells = job.case, job.solutions
        self.status[cells] = point["status"].item()
        self.message[cells] = point["message"].item()
        if point["status"] != "solved" or "figures" not in point:
            return
        measured = point.sel(solution=job.solutions)
        for name, values in self.figures.items():
            values[cells] = measured["figures"].sel(figure=name)
        within_cap = measured["figures"].sel(figure="within_cap") == 1
        self.status[cells] = np.where(within_cap, "solved", "infeasible")
        self.message[cells] = np.where(within_cap, self.message[cells], OVER_CAP)
        typical_temperatures = measured["outdoor"].isel(solution=0).dropna("typical_day").values
        nearest = nearest_days(typical_temperatures, self.daily_temperatures[job.case])
        self.capacity[cells] = measured["capacity"].transpose("solution", ...).values[:, nearest]
        for technology in measured["technology"].values:
            power = self.power.setdefault(technology, np.zeros(self.shape))
            power[cells] = measured["power"].sel(technology=technology).fillna(0)

    def report_problems(self) -> None:
        """Raise an error if a job failed, and give one warning for all the jobs' warnings."""
        failed = np.isin(self.status, ["failed", "unbounded"])
        if failed.any():
            case, solution = np.argwhere(failed)[0]
            count = failed.any(axis=1).sum()
            raise SolveError(
                f"{count} archetypes could not be solved. {self.cases[case]}: {self.message[case, solution]}"
            )
        warned = (self.status == "solved") & (self.message != "")
        if warned.any():
            text = f"{warned.any(axis=1).sum()} archetypes have warnings. The first: {self.message[warned][0]}"
            warnings.warn(text, HubframeWarning, stacklevel=3)

    def to_dataset(self) -> xr.Dataset:
        """Return the dataset that `Stock.solutions` describes."""
        dataset = xr.Dataset({name: (DIMENSIONS, values) for name, values in self.figures.items()})
        dataset["capacity"] = ((*DIMENSIONS, "day"), self.capacity)
        dataset["power"] = (("technology", *DIMENSIONS), np.reshape(list(self.power.values()), (-1, *self.shape)))
        dataset = dataset.where(xr.DataArray(self.status == "solved", dims=DIMENSIONS))
        dataset = dataset.assign(status=(DIMENSIONS, self.status), message=(DIMENSIONS, self.message))

        coords: dict[str, Any] = {}
        for level, name in enumerate(LEVELS):
            coords[name] = ("case", [case[level] for case in self.cases])
        investment_caps, multiple_caps = np.array(self.caps, dtype=float).T
        coords["max_investment_per_m2"] = ("solution", investment_caps)
        coords["max_generation_multiple"] = ("solution", multiple_caps)
        coords["technology"] = list(self.power)
        return dataset.assign_coords(coords)
