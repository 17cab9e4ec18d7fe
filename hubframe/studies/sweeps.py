"""Sweeps over parameters, and the range of each size among near-optimal designs."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.builder import join_label
from hubframe.core.errors import InputError
from hubframe.core.invest import Invest
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.district.district import District
from hubframe.model.graph import edges_of_kind, nodes_of_kind
from hubframe.studies.copies import copy_district
from hubframe.studies.grid import Grid
from hubframe.studies.points import ExtremeSize
from hubframe.studies.running import RESERVED_NAMES, Runner, require_solved, warn_of


def sweep(
    make: Callable[..., District], grid: Mapping[str, Iterable[Any] | Mapping[Any, Any]], **options: Any
) -> xr.Dataset:
    """Solve `make(**parameters)` for every combination of the values in `grid`.

    Args:
        make: A function that takes the parameters and returns a district. It is called for one point at a time,
            so it may edit and return the same district each time.
        grid: The values of each parameter. Each key becomes a dimension of the result. Give values that make poor
            labels, such as series, as `{label: value}`.
        options: Those of `District.solve`, and the following, which the other studies take too.

    Keyword Args:
        measures (Mapping): More figures to keep, as `{name: function(result)}`. A DataArray keeps its dimensions.
        folder (str | PathLike): Each solved point is saved here, and not solved again while its model is the same.
        client (Client | str): A Dask client, or a scheduler's address. By default the local cores do the work.
        cores (int): How many points are solved at a time, locally.

    Returns:
        A dataset over the grid, with `cost`, `emissions`, `gap`, `size`, `status`, `message` and the measures.

    Examples:
        >>> def house(price):
        ...     heat = hf.carriers.heat
        ...     building = hf.Building("house", demand={heat: 10}).add(hf.Import("supply", heat, price=price))
        ...     return hf.District(pd.date_range("2025", periods=24, freq="h")).add(building)
        >>> hf.sweep(house, {"price": [0.1, 0.2]})["cost"].values.round().tolist()
        [24.0, 48.0]
    """
    runner = Runner.of(sweep, options)
    axes = {name: _axis(name, values, runner) for name, values in grid.items()}
    try:
        inspect.signature(make).bind(**axes)
    except TypeError as error:
        raise InputError(f"sweep: the grid does not fit the function: {error}.") from None
    make_point = Grid(make, {name: list(axis.values()) for name, axis in axes.items()})
    positions = itertools.product(*(range(len(axis)) for axis in axes.values()))
    with runner:
        points = runner.run([runner.task(make_point, arguments=position) for position in positions])
    coords = {name: pd.Index(list(axis), name=name, tupleize_cols=False) for name, axis in axes.items()}
    return runner.table(points, coords)


def _axis(name: str, values: object, runner: Runner) -> dict[Any, Any]:
    """Return one parameter's values by their labels."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"sweep: grid[{name!r}] is {values!r}. Give a list of values.")
    pairs = list(values.items()) if isinstance(values, Mapping) else [(value, value) for value in values]
    if not all(pd.api.types.is_hashable(label) for label, _ in pairs):
        raise InputError(f"sweep: the values of grid[{name!r}] cannot be labels. Give them as {{label: value}}.")
    axis = dict(pairs)
    if not pairs or len(axis) < len(pairs) or name in (*RESERVED_NAMES, *runner.measures):
        raise InputError(
            f"sweep: grid[{name!r}] needs distinct values, and a name that no measure and none of {RESERVED_NAMES} has."
        )
    return axis


def alternatives(district: District, within: float, **options: Any) -> pd.DataFrame:
    """Return the range of each chosen size among near-optimal designs (modelling to generate alternatives).

    Args:
        district: The district to design.
        within: How much more than the optimum a design may cost, as a share of it. [-]
        options: Those of `sweep`, except `measures` and `objective`.

    Returns:
        A table with the columns `smallest`, `best` and `largest`. Each end of a range is a design of its own,
        so the ends of several ranges cannot be combined.
    """
    share = number(within, Limits(at_least=0, below=1, note="5 % is 0.05"), "alternatives: within")
    runner = Runner.of(alternatives, options)
    district = copy_district(district)
    runner.refuse("alternatives", "objective")
    if runner.measures:
        raise InputError("alternatives returns sizes only. Drop measures.")
    places = _chosen_sizes(district)
    labels = [join_label(*place) for place in places]

    def make() -> District:
        return district

    with runner:
        best = require_solved(runner.run([runner.task(make)])[0])
        max_cost = best.figures["cost"] + max(share, 1e-7) * abs(best.figures["cost"])
        objectives = [ExtremeSize(label, sign, max_cost) for label in labels for sign in (1.0, -1.0)]
        points = runner.run([runner.task(make, objective) for objective in objectives])
    ends = [
        math.inf if point.status == "unbounded" else point.sizes.get(objective.label, math.nan)
        for objective, point in zip(objectives, points, strict=True)
    ]
    warn_of([best, *(point for point in points if point.status == "failed")])
    smallest, largest = np.reshape(ends, (-1, 2)).T
    columns = {"smallest": smallest, "best": [best.sizes[label] for label in labels], "largest": largest}
    return pd.DataFrame(columns, pd.MultiIndex.from_tuples(places, names=["building", "component"]))


def _chosen_sizes(district: District) -> list[tuple[str, str]]:
    """Return the (building or network, name) of each component and link whose size the solver chooses."""
    graph = district.graph
    members = [(node[0], data["resolved"]) for node, data in nodes_of_kind(graph, "component")]
    members += [(network, data["resolved"]) for _, _, network, data in edges_of_kind(graph, "link")]
    return [
        (owner, component.name)
        for owner, component in members
        if isinstance(component.size, Invest) and not component.unlimited
    ]
