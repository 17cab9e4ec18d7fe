"""A building stock: each archetype designed under caps on investment and on the generation multiple."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import HubframeWarning, InputError
from hubframe.core.timeline import Timeline
from hubframe.core.warning_filters import ignoring
from hubframe.district.district import District
from hubframe.stock.caps import Caps, capped_district
from hubframe.stock.inputs import archetype_of, checked_areas, checked_caps
from hubframe.stock.measures import measures
from hubframe.stock.mix import Stock
from hubframe.stock.solutions import Job, SolutionTable
from hubframe.studies.copies import checked_district
from hubframe.studies.running import Runner
from hubframe.studies.sweeps import sweep


def building_stock(
    make: Callable[[Any, Any, Any], District],
    areas: pd.Series,
    *,
    max_investment_per_m2: Sequence[float | None] | None = None,
    max_generation_multiple: Sequence[float | None] | None = None,
    days: int = 6,
    **options: Any,
) -> Stock:
    """Design each archetype of a building stock on typical days, once for each pair of caps.

    Args:
        make: A function of a type, a period and a station. It returns a district of one building with one
            `ThermalMass`, over a whole year. Its stores should have `cyclic="period"`.
        areas: Today's floor area, indexed by (type, period, station). The periods are years, or an ordered
            Categorical from old to new. [m2]
        max_investment_per_m2: The caps on investment (CAPEX) for each m2 of floor. None is no cap. [money/m2]
        max_generation_multiple: The caps on the `GenerationMultiple` of the building's electricity, in its linear
            form. None is no cap. [-]
        days: The number of typical days. The day with the highest demand and the hottest day are added. [-]
        options: The options of `sweep`, except `measures`, `max_emissions` and `objective`.

    References:
        Stadler et al. (2018). Contribution of model predictive control in the integration of renewable energy
        sources within the built environment. Frontiers in Energy Research 6. doi:10.3389/fenrg.2018.00022
    """
    areas = checked_areas(areas)
    investment_caps = checked_caps("max_investment_per_m2", max_investment_per_m2, minimum=0)
    multiple_caps = checked_caps("max_generation_multiple", max_generation_multiple, minimum=1)
    if not isinstance(days, int | np.integer) or days < 1:
        raise InputError(f"building_stock: days is {days!r}. Give a whole number of at least 1.")
    if reserved := {"measures", "max_emissions", "objective"} & set(options):
        raise InputError(f"building_stock takes no {reserved.pop()}. Remove it.")
    Runner.of(building_stock, options)  # refuses wrong options under this function's name
    cases = list(areas.index)
    caps = [Caps(*pair) for pair in itertools.product(investment_caps, multiple_caps)]
    archetypes = _read_archetypes(make, cases)
    table = SolutionTable(cases, caps, archetypes.daily_temperatures)

    def solve_jobs(jobs: list[Job]) -> xr.Dataset:
        def make_district(job: int) -> District:
            case, solutions = jobs[job]
            with ignoring(HubframeWarning):  # `make` gave its warnings when the archetypes were read
                return capped_district(make(*cases[case]), {solution: caps[solution] for solution in solutions}, days)

        with ignoring(HubframeWarning):  # `report_problems` gives one for all
            grid = {"job": range(len(jobs))}
            points = sweep(make_district, grid, measures=measures(archetypes.heat_carriers), **options)
        for index, job in enumerate(jobs):
            table.record(job, points.isel(job=index))
        return points

    # All pairs of caps of an archetype are separate buildings of one model, which is then built only once.
    all_solutions = list(range(len(caps)))
    points = solve_jobs([Job(case, all_solutions) for case in range(len(cases))])
    # One infeasible building makes its whole model infeasible, so those models are solved building by building.
    infeasible_cases = np.flatnonzero(points["status"].values == "infeasible").tolist()
    if infeasible_cases and len(caps) > 1:
        solve_jobs([Job(case, [solution]) for case, solution in itertools.product(infeasible_cases, all_solutions)])
    table.report_problems()
    solutions = table.to_dataset().assign(cooling_rate=("case", archetypes.cooling_rates))
    return Stock(areas, solutions, archetypes.timeline)


@dataclass(frozen=True)
class _Archetypes:
    """What is known of the archetypes before they are solved. Lists run over the cases."""

    timeline: Timeline
    daily_temperatures: list[np.ndarray]  # the mean outdoor temperature of each day
    cooling_rates: list[float]  # 1/h, the inverse of the time constant
    heat_carriers: set[str]


def _read_archetypes(make: Callable[..., District], cases: list[Any]) -> _Archetypes:
    """Make and check each archetype, so that mistakes show before anything is solved. The districts are not kept."""
    try:
        inspect.signature(make).bind(*cases[0])
    except TypeError:
        raise InputError("building_stock: make must be a function of a type, a period and a station.") from None
    timeline = checked_district(make(*cases[0])).timeline
    day = timeline.blocks(24).values
    daily_temperatures = []
    cooling_rates = []
    heat_carriers = set()
    for case in cases:
        district = checked_district(make(*case))
        if not district.timeline.index.equals(timeline.index):
            raise InputError(
                f"building_stock: {case} and {cases[0]} have different time axes. Give all archetypes the same one."
            )
        _, zone = archetype_of(district)
        zone = zone.resolved(timeline, f"building_stock: {case}")
        temperature = pd.Series(np.broadcast_to(zone.ambient_temperature, len(timeline)))
        daily_temperatures.append(temperature.groupby(day).mean().to_numpy())
        cooling_rates.append(zone.heat_transfer / zone.heat_capacity)
        heat_carriers.add(zone.heat.name)
    return _Archetypes(timeline, daily_temperatures, cooling_rates, heat_carriers)
