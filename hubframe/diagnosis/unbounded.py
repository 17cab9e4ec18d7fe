"""Why a model's cost can fall without end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hubframe.core.errors import UnboundedError, join_with_commas
from hubframe.diagnosis.naming import name_column
from hubframe.model.formulation import Formulation
from hubframe.solving.driver import solve_program
from hubframe.solving.program import Program, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.slacks import directions

MAX_PLACES = 10


def explain_unbounded(
    formulation: Formulation, program: Program, router: Router, criteria: StopCriteria
) -> UnboundedError:
    """Name the components whose flows can grow without end."""
    builder, places, aim = formulation.builder, [], "cost"
    for aim, cost in (("emissions", program.priority), ("cost", program.cost)):  # noqa: B007
        if cost is None:
            continue
        ray = solve_program(directions(program, cost), router, criteria.with_grace(5))
        if ray.values is not None and ray.cost < -1e-9:
            # Loops that neither earn nor cost would be named too, so ask for the smallest that earns as much.
            signs = np.where(program.lower > -np.inf, 1.0, 0.0)
            least = replace(directions(program, cost).with_row(cost, ray.cost / 2), cost=signs)
            values = solve_program(least, router, criteria.with_grace(5)).values
            values = ray.values if values is None else values
            flows = formulation.flows.evaluate(values) - formulation.flows.constant
            moving = np.abs(flows).reshape(-1, builder.steps).max(axis=1) > 1e-9
            places = [member.place for member in builder.members if moving[list(member.ports.values())].any()]
            # Where nothing flows, it is a variable of a subclass or of the user that earns.
            earning = np.flatnonzero(cost * values < -1e-12)[:1000]
            places = places or list(dict.fromkeys(name_column(formulation, int(each), when=False) for each in earning))
            break
    loop = f" through {join_with_commas((f'[{place}]' for place in places), MAX_PLACES)}" if places else ""
    return UnboundedError(
        f"The {aim} can fall without end{loop}: the more, the better it gets. "
        "Give one of them a size or a max, or correct the prices."
    )
