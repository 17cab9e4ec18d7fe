"""From the solver's values to the dataset that a result is made of."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hubframe.components.building import Junction
from hubframe.core.builder import ModelBuilder, join_label
from hubframe.core.invest import Invest
from hubframe.core.terms import evaluated
from hubframe.model.formulation import Formulation
from hubframe.result.lookup import INPUT_COLUMNS
from hubframe.solving.program import Floats, Program, Solution


def collect(formulation: Formulation, program: Program, solution: Solution) -> xr.Dataset:
    """Return all that a `Result` shows, as plain arrays that need none of the user's classes."""
    builder, values = formulation.builder, solution.values
    assert values is not None
    timeline, members = builder.timeline, builder.members
    ports = [(member, *where) for member in members for where in member.ports]
    links = [member for member in members if member.component.role == "link"]
    sizes = values[formulation.sizes]
    by_size = np.array([member.component.built_by_size for member in members], dtype=bool)
    costs = np.array([terms.evaluate(values) for terms in formulation.costs.values()])
    added = program.cost.copy()
    added[: len(formulation.objective)] -= formulation.objective
    prices = np.full(builder.demand.shape, np.nan)
    if solution.duals is not None and "balance" in builder.model.constraints:
        duals = solution.duals[slice(*builder.model.constraints["balance"].range)]
        prices = duals.reshape(prices.shape) / timeline.weight.values.ravel() + 0.0

    flows, demand = formulation.flows.evaluate(values).reshape(len(ports), builder.steps) + 0.0, builder.demand.copy()
    demanding = np.array([member.component.role == "demand" for member, _, _ in ports], dtype=bool)
    np.subtract.at(demand, builder.port_balance[demanding], flows[demanding])
    positions = np.array([each.coordinates() or (np.nan, np.nan) for each in formulation.buildings.values()])

    def text(items: Any) -> np.ndarray:
        return np.array(list(items), dtype=object)

    variables: dict[str, Any] = {
        "weight": timeline.weight,
        "duration": timeline.duration,
        "day": timeline.day,
        "x": ("building", positions[:, 0]),
        "y": ("building", positions[:, 1]),
        "junction": ("building", np.array([isinstance(each, Junction) for each in formulation.buildings.values()])),
        **{
            f"input_{name}": ("input", text(row[at] for row in formulation.inputs))
            for at, name in enumerate(INPUT_COLUMNS)
        },
        "owner": ("component", text(member.owner for member in members)),
        "name": ("component", text(member.component.name for member in members)),
        "kind": ("component", text(type(member.component).__name__ for member in members)),
        "role": ("component", text(member.component.role for member in members)),
        "unit": ("component", text(member.component.unit for member in members)),
        "solar_heat": (
            "component",
            np.array([getattr(member.component, "solar_heat", False) for member in members], float),
        ),
        "sizing": ("component", text(_sizing(member.component) for member in members)),
        "size": ("component", sizes),
        "built": ("component", np.where(by_size, sizes > 0, values[formulation.built] > 0.5)),
        "emissions": ("component", formulation.emissions.evaluate(values)),
        "investment": ("component", formulation.investments.evaluate(values)),
        "cost": (("component", "category"), costs.reshape(len(formulation.costs), len(members)).T + 0.0),
        "port_component": ("port", text(member.label for member, _, _ in ports)),
        "port_building": ("port", text(building for _, building, _ in ports)),
        "port_carrier": ("port", text(carrier for _, _, carrier in ports)),
        "port_takes": (
            "port",
            np.array([name in map(str, member.component.ports()[0]) for member, _, name in ports], bool),
        ),
        "port_gives": (
            "port",
            np.array([name in map(str, member.component.ports()[1]) for member, _, name in ports], bool),
        ),
        "flow": (("port", "time"), flows),
        "balance_building": ("balance", text(building for building, _ in builder.balances)),
        "balance_carrier": ("balance", text(carrier for _, carrier in builder.balances)),
        "demand": (("balance", "time"), demand),
        "marginal_price": (("balance", "time"), prices),
        "link_a": ("link", text(link.component.a for link in links)),
        "link_b": ("link", text(link.component.b for link in links)),
        "link_length": ("link", np.array([link.component.length for link in links], dtype=float)),
        **_records(builder, values),
    }
    if timeline.calendar is not None:
        real = {"sequence": timeline.calendar.index.rename("sequence")}
        variables["sequence_step"] = xr.DataArray(timeline.calendar_steps, real)
        variables["sequence_day"] = xr.DataArray(timeline.calendar.day.values, real)
        variables["sequence_weight"] = xr.DataArray(timeline.calendar.weight.values, real)
    coords = {
        "building": text(formulation.buildings),
        "component": text(member.label for member in members),
        "category": text(formulation.costs),
        "port": text(join_label(member.owner, member.component.name, *where) for member, *where in ports),
        "balance": text(join_label(*balance) for balance in builder.balances),
        "link": text(link.label for link in links),
    }
    attributes = {
        "gap": solution.gap,
        "interest": builder.interest,
        "years": timeline.years,
        "period_length": timeline.period_length,
        "index_name": str(timeline.index.name or ""),
        "added_cost": float(added @ values),
        "calendar_name": str((timeline.calendar or timeline).index.name or ""),
        "has_prices": int(solution.duals is not None),
    }
    return xr.Dataset(variables, coords, attributes)


def _sizing(component: Any) -> str:
    return "unlimited" if component.unlimited else "chosen" if isinstance(component.size, Invest) else "existing"


def with_highest_uses(formulation: Formulation, values: Floats) -> Floats:
    """Return the values with each unlimited size set to its highest use."""
    values = values.copy()
    for use in formulation.builder.uses:
        needed = evaluated(use.quantity, values) / use.share.where(use.share > 0, np.inf)
        peaks = needed.transpose("component", ...).values.reshape(len(use.members), -1).max(axis=1)
        np.maximum.at(values, formulation.sizes[use.members], peaks)
    return values


def _records(builder: ModelBuilder, values: Floats) -> dict[str, xr.DataArray]:
    """Return each fleet's variables and reports. Each has dimensions of its own, but for time."""
    arrays: dict[str, xr.DataArray] = {}
    for record in builder.records:
        if record.name in ("size", "built") and record.unit is None:
            continue
        key, quantity = f"{record.fleet}.{record.name}", record.quantity
        array = quantity(partial(evaluated, values=values)) if callable(quantity) else evaluated(quantity, values)
        array = array.transpose(*(name for name in ("component",) if name in array.dims), ...)
        own = {name: f"{key}.{name}" for name in array.dims if name not in ("time", "sequence")}
        attributes = (
            {"name": record.name}
            | ({} if record.unit is None else {"unit": record.unit})
            | ({"design": 1} if record.design else {})
        )
        array = array.reset_coords(drop=True).rename(own).assign_attrs(attributes)
        # Subsets of a fleet may each report under one name.
        arrays[key] = xr.concat([arrays[key], array], dim=f"{key}.component") if key in arrays else array
    return arrays
