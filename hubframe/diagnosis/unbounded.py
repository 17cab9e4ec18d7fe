"""Why a model's cost can fall without end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.core.errors import UnboundedError, join_with_commas
from hubframe.diagnosis.infeasible import GRACE_SECONDS
from hubframe.diagnosis.naming import place_of_column
from hubframe.model.formulation import Formulation
from hubframe.solving.driver import solve_program
from hubframe.solving.program import Floats, Program, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.slacks import directions

MAX_PLACES = 10
MAX_INSPECTED_COLUMNS = 1000


def explain_unbounded(
    formulation: Formulation, program: Program, router: Router, criteria: StopCriteria
) -> UnboundedError:
    """Name the components whose flows can grow without end."""
    subject = "The cost can fall without end"
    for objective, coefficients in (("emissions", program.priority), ("cost", program.cost)):
        if coefficients is None:
            continue
        ray = _unbounded_ray(program, coefficients, router, criteria)
        if ray is None:
            continue
        subject = f"The {objective} can fall without end"
        if places := _places_along(formulation, ray, coefficients):
            subject += " through " + join_with_commas((f"[{place}]" for place in places), MAX_PLACES)
        break
    return UnboundedError(
        f"{subject}: the more, the better it gets. Give one of them a size or a max, or correct the prices."
    )


def _unbounded_ray(program: Program, coefficients: Floats, router: Router, criteria: StopCriteria) -> Floats | None:
    """Return a direction in which the objective falls without end, if there is one."""
    rays = directions(program, coefficients)
    steepest = solve_program(rays, router, criteria.with_grace(GRACE_SECONDS))
    if steepest.values is None or steepest.cost >= -1e-9:
        return None
    # Loops that neither earn nor cost would be named too, so ask for the smallest that earns half as much.
    length = np.where(program.lower > -np.inf, 1.0, 0.0)
    earning_rays = replace(rays.with_row(coefficients, steepest.cost / 2), cost=length)
    smallest = solve_program(earning_rays, router, criteria.with_grace(GRACE_SECONDS))
    return steepest.values if smallest.values is None else smallest.values


def _places_along(formulation: Formulation, ray: Floats, coefficients: Floats) -> list[str]:
    builder = formulation.builder
    flows = formulation.flows.evaluate(ray) - formulation.flows.constant
    has_flow = np.abs(flows).reshape(-1, builder.steps).max(axis=1) > 1e-9
    if places := [member.place for member in builder.members if has_flow[list(member.ports.values())].any()]:
        return places
    # Where nothing flows, it is a variable of a subclass or of the user that earns.
    earning = np.flatnonzero(coefficients * ray < -1e-12)[:MAX_INSPECTED_COLUMNS]
    return list(dict.fromkeys(place_of_column(formulation, int(column)).in_any_step for column in earning))
