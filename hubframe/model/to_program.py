"""From a formulation, with whatever the user added to it, to the program that is solved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from hubframe.core.equation_checks import refuse_product
from hubframe.core.errors import InputError
from hubframe.core.share import kilograms
from hubframe.core.terms import label_count
from hubframe.district.options import SolveOptions
from hubframe.model.formulation import Formulation
from hubframe.solving.from_linopy import read_model
from hubframe.solving.program import Floats, Layout, Program


def program_of(formulation: Formulation, options: SolveOptions) -> Program:
    """Return the program. With a district-wide emission cap, that is its last row."""
    builder, flows, emissions = formulation.builder, formulation.flows, formulation.emissions
    for name, constraint in builder.model.constraints.items():
        refuse_product(constraint, f"The constraint {name!r}")
    program = replace(read_model(builder.model, builder.implied), layout=layout_of(formulation))
    for pair in builder.oppositions:
        first, second = pair.first.labels, pair.second.labels.broadcast_like(pair.first.labels)
        program.opposite[first.values], program.opposite[second.values] = second.values, first.values
    if "balance" in builder.model.constraints:
        program.priced[slice(*builder.model.constraints["balance"].range)] = True
    outlets = [port for each in builder.members if each.component.role == "export" for port in each.ports.values()]
    program.outlet[flows.column[np.isin(flows.row // builder.steps, outlets)]] = True
    by_column = emissions.by_column(len(program.cost))
    _refuse_hollow_variables(formulation, program, by_column)
    if options.objective == "emissions":
        program = replace(program, priority=by_column)
    if options.max_emissions is not None:
        cap = kilograms(options.max_emissions, builder.timeline.hours)
        program = program.with_row(by_column, cap - float(np.sum(emissions.constant)))
    return program


def layout_of(formulation: Formulation) -> Layout:
    """Read each variable's step and building from its labels, so that those of a subclass or a user count too."""
    builder = formulation.builder
    timeline = builder.timeline
    site_numbers = {name: number for number, name in enumerate(formulation.buildings)}
    labels = pd.Index([member.label for member in builder.members], dtype=object)
    links = [member for member in builder.members if member.component.role == "link"]
    ends = np.array([[site_numbers[link.component.a], site_numbers[link.component.b]] for link in links], dtype=np.intp)
    ends = ends.reshape(-1, 2)
    # The extra entry serves a label that is no member's.
    member_site = np.array([*(site_numbers.get(member.owner, -1) for member in builder.members), -1])
    member_link = np.full(len(member_site), -1)
    member_site[[link.number for link in links]] = ends[:, 1]
    member_link[[link.number for link in links]] = np.arange(len(links))

    count = label_count(builder.model)
    step = np.full(count, -1, dtype=np.int32)
    series = np.arange(count, dtype=np.int32)
    site = np.full(count, -1, dtype=np.int32)
    link = np.full(count, -1, dtype=np.int32)
    for _, variable in builder.model.variables.items():
        columns = np.arange(*variable.range).reshape(variable.shape)
        if "time" in variable.indexes and len(variable.indexes["time"]):
            by_time = np.moveaxis(columns, variable.dims.index("time"), -1)
            step[by_time] = timeline.index.get_indexer(variable.indexes["time"])
            series[by_time] = by_time[..., :1]
        if "component" in variable.indexes:
            by_member = np.moveaxis(columns, variable.dims.index("component"), -1)
            members = labels.get_indexer(variable.indexes["component"])
            site[by_member] = member_site[members]
            link[by_member] = member_link[members]
    durations = timeline.duration.values
    day = None if timeline.typical else timeline.day.values
    return Layout(step, series, site, link, ends, durations.cumsum() - durations, day)


def in_fractions(formulation: Formulation, program: Program) -> Program:
    """Return the program in which sizes need not be whole units."""
    integer = program.integer.copy()
    for name, variable in formulation.builder.model.variables.items():
        if name.endswith(".units") and name in formulation.builder.built_in:
            integer[slice(*variable.range)] = False
    return replace(program, integer=integer)


def _refuse_hollow_variables(formulation: Formulation, program: Program, emissions: Floats) -> None:
    """Refuse equations on a `size` or a `built` that is not tied to what the component does."""
    used = (program.cost != 0) | (emissions != 0)
    used[program.matrix.indices] = True
    for member in formulation.builder.members:
        component = member.component
        if component.unlimited and used[formulation.sizes[member.number]]:
            raise InputError(
                f"{member.place}: size is None (unlimited), but an equation or a cost uses it. "
                "Give size a number or an Invest."
            )
        if component.built_by_size and used[formulation.built[member.number]]:
            raise InputError(
                f"{member.place}: an equation or a cost uses `built`, which is only decided where it has a price. "
                "Set uses_built = True in its class, or give its Invest a fixed_cost or required=True."
            )
