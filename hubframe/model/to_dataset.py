"""From the solver's values to the dataset that a result is made of."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import linopy
import numpy as np
import xarray as xr

from hubframe.components.building import Junction
from hubframe.core.builder import ModelBuilder, Output, join_label
from hubframe.core.invest import Invest
from hubframe.core.linopy_adapter import label_array
from hubframe.core.terms import evaluated
from hubframe.core.timeline import Timeline
from hubframe.model.formulation import Formulation
from hubframe.result.lookup import INPUT_COLUMNS
from hubframe.solving.program import Floats, Program, Solution

Arrays = dict[str, Any]
WHOLE_TOLERANCE = 1e-5


def to_dataset(formulation: Formulation, program: Program, solution: Solution) -> xr.Dataset:
    """Return all that a `Result` shows, as plain arrays that need none of the user's classes."""
    builder = formulation.builder
    timeline = builder.timeline
    values = solution.values
    assert values is not None
    flows = formulation.flows.evaluate(values).reshape(-1, builder.steps) + 0.0  # adding 0 turns -0 into 0
    arrays = {
        "weight": timeline.weight,
        "duration": timeline.duration,
        "day": timeline.day,
        **_building_arrays(formulation),
        **_input_arrays(formulation),
        **_component_arrays(formulation, values),
        **_port_arrays(builder, flows),
        **_balance_arrays(builder, flows, solution.duals),
        **_link_arrays(builder),
        **_output_arrays(builder, values),
        **_calendar_arrays(timeline),
    }
    added_cost = program.cost.copy()
    added_cost[: len(formulation.objective)] -= formulation.objective
    attributes = {
        "gap": solution.gap,
        "interest": builder.interest,
        "years": timeline.years,
        "period_length": timeline.period_length,
        "index_name": str(timeline.index.name or ""),
        "added_cost": float(added_cost @ values),
        "calendar_name": str((timeline.calendar or timeline).index.name or ""),
        "has_prices": int(solution.duals is not None),
    }
    return xr.Dataset(arrays, _coordinates(formulation), attributes)


def with_whole_numbers(formulation: Formulation, values: Floats) -> Floats:
    """Return the values without the solver's rounding errors in sizes of whole units, and in counts of starts."""
    values = values.copy()
    builder = formulation.builder
    steps = np.array([member.component.step or np.nan for member in builder.members])
    columns = [formulation.sizes]
    for output in builder.outputs:
        if output.name in ("start", "stop") and isinstance(output.quantity, linopy.Variable):
            columns.append(label_array(output.quantity))
    all_columns = np.concatenate(columns)
    steps = np.append(steps, np.ones(len(all_columns) - len(steps)))
    counts = values[all_columns] / steps
    is_whole = np.abs(counts - counts.round()) < WHOLE_TOLERANCE
    values[all_columns[is_whole]] = (counts.round() * steps)[is_whole] + 0.0
    return values


def with_highest_uses(formulation: Formulation, values: Floats) -> Floats:
    """Return the values with each unlimited size set to its highest use."""
    values = values.copy()
    for use in formulation.builder.capacity_uses:
        needed = evaluated(use.quantity, values) / use.share.where(use.share > 0, np.inf)
        by_member = needed.transpose("component", ...).values.reshape(len(use.members), -1)
        np.maximum.at(values, formulation.sizes[use.members], by_member.max(axis=1))
    return values


def _texts(items: Iterable[str]) -> np.ndarray:
    return np.array(list(items), dtype=object)


def _coordinates(formulation: Formulation) -> Arrays:
    builder = formulation.builder
    members = builder.members
    port_labels = [
        join_label(member.owner, member.component.name, *port) for member in members for port in member.ports
    ]
    return {
        "building": _texts(formulation.buildings),
        "component": _texts(member.label for member in members),
        "category": _texts(formulation.costs),
        "port": _texts(port_labels),
        "balance": _texts(join_label(*balance) for balance in builder.balances),
        "link": _texts(member.label for member in members if member.is_link),
    }


def _building_arrays(formulation: Formulation) -> Arrays:
    buildings = formulation.buildings.values()
    positions = np.array([building.coordinates() or (np.nan, np.nan) for building in buildings])
    return {
        "x": ("building", positions[:, 0]),
        "y": ("building", positions[:, 1]),
        "junction": ("building", np.array([isinstance(building, Junction) for building in buildings])),
    }


def _input_arrays(formulation: Formulation) -> Arrays:
    arrays = {}
    for position, name in enumerate(INPUT_COLUMNS):
        arrays[f"input_{name}"] = ("input", _texts(row[position] for row in formulation.inputs))
    return arrays


def _component_arrays(formulation: Formulation, values: Floats) -> Arrays:
    members = formulation.builder.members
    components = [member.component for member in members]
    sizes = values[formulation.sizes]
    built_by_size = np.array([component.built_by_size for component in components], dtype=bool)
    is_solar = [getattr(component, "solar_heat", False) for component in components]
    costs = np.array([terms.evaluate(values) for terms in formulation.costs.values()])
    return {
        "owner": ("component", _texts(member.owner for member in members)),
        "name": ("component", _texts(component.name for component in components)),
        "kind": ("component", _texts(type(component).__name__ for component in components)),
        "role": ("component", _texts(component.role for component in components)),
        "unit": ("component", _texts(component.unit for component in components)),
        "solar_heat": ("component", np.array(is_solar, dtype=float)),
        "sizing": ("component", _texts(map(_sizing, components))),
        "size": ("component", sizes),
        "built": ("component", np.where(built_by_size, sizes > 0, values[formulation.built] > 0.5)),
        "emissions": ("component", formulation.emissions.evaluate(values)),
        "investment": ("component", formulation.investments.evaluate(values)),
        "cost": (("component", "category"), costs.reshape(len(formulation.costs), len(members)).T + 0.0),
    }


def _sizing(component: Any) -> str:
    if component.unlimited:
        return "unlimited"
    return "chosen" if isinstance(component.size, Invest) else "existing"


def _port_arrays(builder: ModelBuilder, flows: Floats) -> Arrays:
    labels = []
    takes = []
    gives = []
    for member in builder.members:
        taken, given = member.component.ports()
        for _, carrier in member.ports:
            labels.append(member.label)
            takes.append(carrier in map(str, taken))
            gives.append(carrier in map(str, given))
    balances = [builder.balances[number] for number in builder.port_balance]
    return {
        "port_component": ("port", _texts(labels)),
        "port_building": ("port", _texts(building for building, _ in balances)),
        "port_carrier": ("port", _texts(carrier for _, carrier in balances)),
        "port_takes": ("port", np.array(takes, dtype=bool)),
        "port_gives": ("port", np.array(gives, dtype=bool)),
        "flow": (("port", "time"), flows),
    }


def _balance_arrays(builder: ModelBuilder, flows: Floats, duals: Floats | None) -> Arrays:
    demand = builder.demand.copy()
    for member in builder.members:
        if member.component.role == "demand":
            demand[builder.balances_of(member)] -= flows[list(member.ports.values())]
    prices = np.full(demand.shape, np.nan)
    rows = builder.constraint_rows("balance")
    if duals is not None and len(rows):
        prices = duals[rows].reshape(demand.shape) / builder.timeline.weight.values + 0.0
    return {
        "balance_building": ("balance", _texts(building for building, _ in builder.balances)),
        "balance_carrier": ("balance", _texts(carrier for _, carrier in builder.balances)),
        "demand": (("balance", "time"), demand),
        "marginal_price": (("balance", "time"), prices),
    }


def _link_arrays(builder: ModelBuilder) -> Arrays:
    links = [member.component for member in builder.members if member.is_link]
    return {
        "link_a": ("link", _texts(link.a for link in links)),
        "link_b": ("link", _texts(link.b for link in links)),
        "link_length": ("link", np.array([link.length for link in links], dtype=float)),
    }


def _output_arrays(builder: ModelBuilder, values: Floats) -> Arrays:
    """Return each fleet's variables and reports."""
    arrays: dict[str, xr.DataArray] = {}
    for output in builder.outputs:
        if output.name in ("size", "built") and output.unit is None:
            continue
        key = f"{output.fleet}.{output.name}"
        array = _evaluate_output(output, key, values)
        # Subsets of a fleet may each report under one name.
        arrays[key] = xr.concat([arrays[key], array], dim=f"{key}.component") if key in arrays else array
    return arrays


def _evaluate_output(output: Output, key: str, values: Floats) -> xr.DataArray:
    """Return an output's values. Except for time, its dimensions get names of their own."""
    evaluate = partial(evaluated, values=values)
    array = output.quantity(evaluate) if callable(output.quantity) else evaluate(output.quantity)
    if "component" in array.dims:
        array = array.transpose("component", ...)
    dimension_names = {name: f"{key}.{name}" for name in array.dims if name not in ("time", "sequence")}
    attributes: dict[str, Any] = {"name": output.name}
    if output.unit is not None:
        attributes["unit"] = output.unit
    if output.design:
        attributes["design"] = 1
    return array.reset_coords(drop=True).rename(dimension_names).assign_attrs(attributes)


def _calendar_arrays(timeline: Timeline) -> Arrays:
    """Return what `Result.expanded` needs to know of a reduced axis."""
    calendar = timeline.calendar
    if calendar is None:
        return {}
    coords = {"sequence": calendar.index.rename("sequence")}
    return {
        "sequence_step": xr.DataArray(timeline.calendar_steps, coords),
        "sequence_day": xr.DataArray(calendar.day.values, coords),
        "sequence_weight": xr.DataArray(calendar.weight.values, coords),
    }
