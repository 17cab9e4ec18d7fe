"""From a formulation, with whatever the user added to it, to the program that is solved."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from hubframe.core.equation_checks import refuse_product
from hubframe.core.errors import InputError
from hubframe.core.linopy_adapter import label_array, label_count, label_slice
from hubframe.core.share import Cap, kilograms
from hubframe.model.formulation import Formulation
from hubframe.solving.from_linopy import read_model
from hubframe.solving.program import Floats, Indices, Layout, Program

Objective = Literal["cost", "emissions"]


def to_program(formulation: Formulation, objective: Objective, max_emissions: Cap) -> Program:
    """Return the model as arrays. With a district-wide emission cap, that is the last row."""
    builder = formulation.builder
    for name, constraint in builder.model.constraints.items():
        refuse_product(constraint, f"The constraint {name!r}")
    program = replace(read_model(builder.model, builder.implied), layout=layout_of(formulation))
    _mark_rows_and_columns(formulation, program)
    emissions = formulation.emissions.by_column(len(program.cost))
    _refuse_undecided_variables(formulation, program, emissions)
    if objective == "emissions":
        program = replace(program, priority=emissions)
    if max_emissions is not None:
        cap = kilograms(max_emissions, builder.timeline.hours)
        program = program.with_row(emissions, cap - float(np.sum(formulation.emissions.constant)))
    return program


def _mark_rows_and_columns(formulation: Formulation, program: Program) -> None:
    """Mark the opposite flows, the balances and the exports, which the cleaning of an answer needs to know."""
    builder = formulation.builder
    for pair in builder.opposite_flows:
        first = pair.first.labels.values
        second = pair.second.labels.broadcast_like(pair.first.labels).values
        program.opposite[first] = second
        program.opposite[second] = first
    program.priced[builder.constraint_rows("balance")] = True
    exports = [member for member in builder.members if member.component.role == "export"]
    export_ports = [port for member in exports for port in member.ports.values()]
    flows = formulation.flows
    is_exported = np.isin(flows.row // builder.steps, export_ports)
    program.outlet[flows.column[is_exported]] = True


def layout_of(formulation: Formulation) -> Layout:
    """Read each variable's step and building from its labels, so that those of a subclass or a user count too."""
    builder = formulation.builder
    timeline = builder.timeline
    member_labels = pd.Index([member.label for member in builder.members], dtype=object)
    member_site, member_link, link_ends = _places_of_members(formulation)
    count = label_count(builder.model)
    step = np.full(count, -1, dtype=np.int32)
    series = np.arange(count, dtype=np.int32)
    site = np.full(count, -1, dtype=np.int32)
    link = np.full(count, -1, dtype=np.int32)
    for _, variable in builder.model.variables.items():
        columns = label_array(variable).reshape(variable.shape)
        if "time" in variable.indexes and len(variable.indexes["time"]):
            by_time = np.moveaxis(columns, variable.dims.index("time"), -1)
            step[by_time] = timeline.index.get_indexer(variable.indexes["time"])
            series[by_time] = by_time[..., :1]
        if "component" in variable.indexes:
            by_member = np.moveaxis(columns, variable.dims.index("component"), -1)
            members = member_labels.get_indexer(variable.indexes["component"])
            site[by_member] = member_site[members]
            link[by_member] = member_link[members]
    durations = timeline.duration.values
    day = None if timeline.typical else timeline.day.values
    return Layout(step, series, site, link, link_ends, durations.cumsum() - durations, day)


def _places_of_members(formulation: Formulation) -> tuple[Indices, Indices, Indices]:
    """Return each member's building and link number, and each link's two buildings."""
    members = formulation.builder.members
    site_numbers = {name: number for number, name in enumerate(formulation.buildings)}
    links = [member for member in members if member.is_link]
    ends = [(site_numbers[link.component.a], site_numbers[link.component.b]) for link in links]
    link_ends = np.array(ends, dtype=np.intp).reshape(-1, 2)
    # The extra entry is for a label that is no member's.
    member_site = np.array([*(site_numbers.get(member.owner, -1) for member in members), -1])
    member_link = np.full(len(member_site), -1)
    link_members = [link.number for link in links]
    member_site[link_members] = link_ends[:, 1]
    member_link[link_members] = np.arange(len(links))
    return member_site, member_link, link_ends


def with_fractional_units(formulation: Formulation, program: Program) -> Program:
    """Return the program in which sizes need not be whole units."""
    builder = formulation.builder
    integer = program.integer.copy()
    fleets = {builder.fleet_of[member.number] for member in builder.members if member.component.step is not None}
    for fleet in fleets:
        integer[label_slice(builder.model.variables[f"{fleet}.units"])] = False
    return replace(program, integer=integer)


def _refuse_undecided_variables(formulation: Formulation, program: Program, emissions: Floats) -> None:
    """Refuse equations on a `size` or a `built` that is not tied to what the component does."""
    is_used = (program.cost != 0) | (emissions != 0)
    is_used[program.matrix.indices] = True
    for member in formulation.builder.members:
        component = member.component
        if component.unlimited and is_used[formulation.sizes[member.number]]:
            raise InputError(
                f"{member.place}: size is None (unlimited), but an equation or a cost uses it. "
                "Give size a number or an Invest."
            )
        if component.built_by_size and is_used[formulation.built[member.number]]:
            raise InputError(
                f"{member.place}: an equation or a cost uses `built`, which is only decided where it has a price. "
                "Set uses_built = True in its class, or give its Invest a fixed_cost or required=True."
            )
