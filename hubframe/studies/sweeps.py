"""Sweeps over parameters, and the room for other designs near the best one."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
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
from hubframe.studies.copies import copied
from hubframe.studies.points import Aim
from hubframe.studies.running import OWN_NAMES, Runner, solved, warn_of


def sweep(
    make: Callable[..., District], grid: Mapping[str, Iterable[Any] | Mapping[Any, Any]], **options: Any
) -> xr.Dataset:
    """Solve `make(**parameters)` for every combination of the values in `grid`.

    Each key of `grid` becomes a dimension. Give values that make poor labels, such as series, as
    `{label: value}`. `options` are those of `District.solve`, and these, which other studies take too:

    Keyword Args:
        measures (Mapping): More figures to keep, as `{name: function(result)}`. A DataArray keeps its dimensions.
        folder (str | PathLike): Each solved point is saved here, and not solved again while its model is the same.
        client (Client | str): A Dask client, or a scheduler's address. By default the local cores do the work.
        cores (int): How many points are solved at a time, locally.
    """
    runner, axes = Runner.of(sweep, options), {}
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"sweep: grid[{name!r}] is {values!r}. Give a list of values.")
        pairs = list(values.items() if isinstance(values, Mapping) else ((value, value) for value in values))
        if not all(pd.api.types.is_hashable(label) for label, _ in pairs):
            raise InputError(f"sweep: the values of grid[{name!r}] cannot be labels. Give them as {{label: value}}.")
        axes[name] = dict(pairs)
        if not pairs or len(axes[name]) < len(pairs) or name in (*OWN_NAMES, *runner.measures):
            raise InputError(
                f"sweep: grid[{name!r}] needs distinct values, and a name that no measure and none of {OWN_NAMES} has."
            )
    try:
        inspect.signature(make).bind(**axes)
    except TypeError as error:
        raise InputError(f"sweep: the grid does not fit the function: {error}.") from None
    combinations = itertools.product(*(axis.values() for axis in axes.values()))
    points = runner.run([runner.task(partial(make, **dict(zip(axes, each, strict=True)))) for each in combinations])
    return runner.table(
        points, {name: pd.Index(list(axis), name=name, tupleize_cols=False) for name, axis in axes.items()}
    )


def alternatives(district: District, within: float, **options: Any) -> pd.DataFrame:
    """Return the smallest and largest that each chosen size can be, at a cost `within` a share of the least.

    The columns are `smallest`, `best` and `largest`. Each end is a design of its own: they do not
    hold together. `options` are those of `sweep`, except `measures` and `objective`.
    """
    share = number(within, Limits(at_least=0, below=1, note="5 % is 0.05"), "alternatives: within")
    runner, own = Runner.of(alternatives, options), copied(district)
    runner.refuse("alternatives", "objective")
    if runner.measures:
        raise InputError("alternatives returns sizes only. Drop measures.")
    graph = district.graph
    members = [(node[0], data["resolved"]) for node, data in graph.nodes(data=True) if data["kind"] == "component"]
    members += [
        (key, data["resolved"]) for _, _, key, data in graph.edges(keys=True, data=True) if data["kind"] == "link"
    ]
    places = [(owner, each.name) for owner, each in members if isinstance(each.size, Invest) and not each.unlimited]
    best = solved(runner.run([runner.task(lambda: own)])[0])
    most = best.figures["cost"] + max(share, 1e-7) * abs(best.figures["cost"])
    aims = [Aim(size=(join_label(*place), sign, most)) for place in places for sign in (1.0, -1.0)]
    points = runner.run([runner.task(lambda: own, aim) for aim in aims])
    ends = [
        math.inf if point.status == "unbounded" else point.sizes.get(join_label(*places[position // 2]), math.nan)
        for position, point in enumerate(points)
    ]
    warn_of([best, *(point for point in points if point.status == "failed")])
    smallest, largest = np.reshape(ends, (-1, 2)).T
    columns = {"smallest": smallest, "best": [best.sizes[join_label(*place)] for place in places], "largest": largest}
    return pd.DataFrame(columns, pd.MultiIndex.from_tuples(places, names=["building", "component"]))
