"""A building stock: each archetype designed under caps on investment and on the generation multiple."""

from __future__ import annotations

import copy
import inspect
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.components.component import Component
from hubframe.core.errors import HubframeWarning, InputError, SolveError
from hubframe.core.fleet import Fleet
from hubframe.district.district import District
from hubframe.stock.climate import nearest_days
from hubframe.stock.inputs import archetype_of, checked_areas, checked_caps
from hubframe.stock.measures import measures
from hubframe.stock.mix import LEVELS, Stock
from hubframe.studies.copies import checked_district
from hubframe.studies.reduction import typical_periods
from hubframe.studies.running import Runner
from hubframe.studies.sweeps import sweep
from hubframe.thermal_mass.grid_limit import GenerationMultiple

OVERDRAFT_PRICE = 100  # a year, for each unit of money over the cap: far more than any purchase saves
Caps = tuple[float | None, float | None]


class Overdraft(Component):
    """Money beyond a building's cap. With it, a cap that is out of reach does not fail the others in its model."""

    role: ClassVar[str] = "limit"

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        money = fleet.add_variable("money", over=())
        fleet.add_investment(money, -1)
        fleet.add_cost("overdraft", money, OVERDRAFT_PRICE, per="year")


def building_stock(
    make: Callable[[Any, Any, Any], District],
    areas: pd.Series,
    *,
    max_investment_per_m2: Sequence[float | None] | None = None,
    max_generation_multiple: Sequence[float | None] | None = None,
    days: int = 6,
    **options: Any,
) -> Stock:
    """Design each archetype on typical days, for each pair of caps.

    `options` are those of `sweep`, except `measures`, `max_emissions` and `objective`.

    Args:
        make: It takes a type, a period and a station, and returns a district of one building with one
            `ThermalMass`, on a whole year. Its stores should have `cyclic="period"`.
        areas: Today's m2 of floor, indexed by (type, period, station).
            The periods are years, or an ordered Categorical from old to new.
        max_investment_per_m2: Caps for each m2 of floor. None is no cap.
        max_generation_multiple: Caps for the building's electricity, in the linear form.
        days: How many typical days. The day with the highest demand and the hottest one are added.
    """
    areas = checked_areas(areas)
    investments = checked_caps("max_investment_per_m2", max_investment_per_m2, 0)
    multiples = checked_caps("max_generation_multiple", max_generation_multiple, 1)
    if not isinstance(days, int | np.integer) or days < 1:
        raise InputError(f"building_stock: days is {days!r}. Give a whole number of at least 1.")
    if taken := {"measures", "max_emissions", "objective"} & set(options):
        raise InputError(f"building_stock takes no {taken.pop()}. Drop it.")
    Runner.of(building_stock, options)  # to refuse wrong options under this name
    cases, pairs = list(areas.index), list(itertools.product(investments, multiples))
    try:
        inspect.signature(make).bind(*cases[0])
    except TypeError:
        raise InputError("building_stock: make must be a function of a type, a period and a station.") from None
    first = checked_district(make(*cases[0])).timeline
    day, years, rates = first.blocks(24).values, [], []
    heat = set()
    for case in cases:  # mistakes show here, before anything is solved; each job makes its district anew
        district = checked_district(make(*case))
        if not district.timeline.index.equals(first.index):
            raise InputError(f"building_stock: {case} has another time axis than {cases[0]}. Give them all one.")
        rooms = archetype_of(district)[1].resolved(first, f"building_stock: {case}")
        years.append(pd.Series(np.broadcast_to(rooms.ambient_temperature, len(first))).groupby(day).mean().to_numpy())
        rates.append(rooms.heat_transfer / rooms.heat_capacity)
        heat.add(rooms.heat.name)

    def solved(jobs: list[tuple[int, list[int]]]) -> xr.Dataset:
        # An archetype's pairs of caps are separate buildings of one model, which is then built only once.
        def district(job: int) -> District:
            return _under_caps(make(*cases[jobs[job][0]]), {at: pairs[at] for at in jobs[job][1]}, days)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HubframeWarning)  # they are given below, once
            return sweep(district, {"job": range(len(jobs))}, measures=measures(heat), **options)

    jobs = [(case, list(range(len(pairs)))) for case in range(len(cases))]
    table = solved(jobs)
    parts = [(job, table.isel(job=at)) for at, job in enumerate(jobs)]
    again = [
        (case, [at]) for (case, own), point in parts if point["status"] == "infeasible" and len(own) > 1 for at in own
    ]
    if again:
        table = solved(again)
        parts += [(job, table.isel(job=at)) for at, job in enumerate(again)]
    solutions = _solutions(parts, cases, pairs, years).assign(cooling_rate=("case", rates))
    return Stock(areas, solutions, first)


def _under_caps(district: District, caps: dict[int, Caps], days: int) -> District:
    _, rooms = archetype_of(district)
    extremes = [rooms.thermostat_demand(district.timeline), rooms.ambient_temperature]
    reduced = typical_periods(district, days, peaks=None, extremes=extremes)
    building, _ = archetype_of(reduced)
    traders = {
        role: [
            each.name
            for each in building.components
            if each.role == role and str(getattr(each, "carrier", "")) == "electricity"
        ]
        for role in ("import", "export")
    }
    reduced.remove(building)
    for at, (investment, multiple) in caps.items():
        own = copy.copy(building)
        own.name = str(at)
        if investment is not None:
            own.add(Overdraft("overdraft")).max_investment = investment * rooms.area
        if multiple is not None:
            if len(traders["import"]) != 1 or len(traders["export"]) > 1:
                raise InputError(
                    f"{building} needs one Import of electricity, and at most one Export, for its generation multiple."
                )
            own.add(
                GenerationMultiple(
                    "grid limit", limit=multiple, bought=traders["import"][0], sold=next(iter(traders["export"]), None)
                )
            )
        reduced.add(own)
    return reduced


def _solutions(
    parts: list[tuple[tuple[int, list[int]], xr.Dataset]], cases: list[Any], pairs: list[Caps], years: list[np.ndarray]
) -> xr.Dataset:
    """Lay the points out by case and solution, with each real day's capacity from the typical day nearest to it."""
    shape = (len(cases), len(pairs))
    status, message = np.full(shape, "failed", dtype=object), np.full(shape, "", dtype=object)
    figures = {name: np.full(shape, math.nan) for name in ("cost", "investment", "heating", "thermostat_heating")}
    capacity = np.full((*shape, len(years[0])), math.nan)
    power: dict[str, np.ndarray] = {}
    for (case, own), point in parts:
        status[case, own], message[case, own] = point["status"].item(), point["message"].item()
        if point["status"] != "solved" or "figures" not in point:
            continue
        found = point.sel(solution=own)
        for name, values in figures.items():
            values[case, own] = found["figures"].sel(figure=name)
        within = found["figures"].sel(figure="within_cap") == 1
        status[case, own] = np.where(within, "solved", "infeasible")
        message[case, own] = np.where(within, message[case, own], "It cannot be built within max_investment_per_m2.")
        outdoor = found["outdoor"].isel(solution=0).dropna("typical_day").values
        capacity[case, own] = found["capacity"].transpose("solution", ...).values[:, nearest_days(outdoor, years[case])]
        for name in found["technology"].values:
            power.setdefault(name, np.zeros(shape))[case, own] = found["power"].sel(technology=name).fillna(0)
    if (failed := np.isin(status, ["failed", "unbounded"])).any():
        first = np.argwhere(failed)[0]
        raise SolveError(
            f"{failed.any(axis=1).sum()} archetypes could not be solved. {cases[first[0]]}: {message[*first]}"
        )
    if (noted := (status == "solved") & (message != "")).any():
        text = f"{noted.any(axis=1).sum()} archetypes have warnings. The first: {message[noted][0]}"
        warnings.warn(text, HubframeWarning, stacklevel=3)
    grid = ("case", "solution")
    table = xr.Dataset({name: (grid, values) for name, values in figures.items()})
    table["capacity"] = ((*grid, "day"), capacity)
    table["power"] = (("technology", *grid), np.reshape(list(power.values()), (-1, *shape)))
    caps = np.array(pairs, dtype=float)
    labels: dict[str, Any] = {name: ("case", [case[at] for case in cases]) for at, name in enumerate(LEVELS)}
    labels |= {"max_investment_per_m2": ("solution", caps[:, 0]), "max_generation_multiple": ("solution", caps[:, 1])}
    table = table.where(xr.DataArray(status == "solved", dims=grid)).assign(
        status=(grid, status), message=(grid, message)
    )
    return table.assign_coords({**labels, "technology": list(power)})
