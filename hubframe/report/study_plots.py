"""Plots of many solves: Pareto fronts and design charts."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError, suggest
from hubframe.report.style import NEUTRAL_COLOURS, Figure, currency_text, cycled, escaped, make_figure

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
MAX_LABELLED_CELLS = 200


def front(fronts: xr.Dataset | Mapping[str, xr.Dataset], *, currency: str | None = None) -> Figure:
    """Plot Pareto fronts of cost against CO2. The axis title gives the number of points without a solution.

    Args:
        fronts: What `front`, `weighted_front` or a sweep over one parameter returns, or several of these by name.
        currency: The name of the currency, such as "EUR". It only labels the axis.
    """
    is_single = isinstance(fronts, xr.Dataset) or not isinstance(fronts, Mapping)
    fronts_by_name: Mapping[Any, Any] = {"": fronts} if is_single else fronts
    traces = []
    unsolved_count = 0
    for position, (name, table) in enumerate(fronts_by_name.items()):
        if not isinstance(table, xr.Dataset) or "status" not in table or table["cost"].ndim != 1:
            raise InputError("plots.front takes what front, weighted_front or a sweep over one parameter returns.")
        points = table[["cost", "emissions"]].to_dataframe()
        solved = points.dropna().sort_values(["emissions", "cost"])
        unsolved_count += len(points) - len(solved)
        traces.append(
            {
                "x": solved["emissions"].to_numpy() / 1000,
                "y": solved["cost"].to_numpy(),
                "hovertext": [escaped(f"{points.index.name} {label}") for label in solved.index],
                "name": escaped(name),
                "mode": "lines+markers",
                "line": {"color": cycled(NEUTRAL_COLOURS, position)},
                "marker": {"size": 9, "symbol": cycled(SYMBOLS, position)},
            }
        )
    x_title = "Emissions (t CO2)"
    if unsolved_count:
        x_title += f"; {unsolved_count} of the points had no answer"
    return make_figure(traces, x=x_title, y=f"Cost ({currency_text(currency)})", height=400, showlegend=len(traces) > 1)


def design_chart(
    sweep: xr.Dataset, value: str = "cost", *, labels: Mapping[str, str] | None = None, currency: str | None = None
) -> Figure:
    """Plot one quantity of a sweep: a line over one parameter, or a labelled grid over two.

    Args:
        sweep: What `sweep` returns, with one or two parameters.
        value: "cost", "emissions", the name of a measure, or "building/component" for a size.
        labels: Titles with units for the parameters and the value, such as `{"load": "Mean load (MW)"}`.
        currency: The name of the currency, such as "EUR". It only labels the cost.
    """
    if not isinstance(sweep, xr.Dataset) or "status" not in sweep:
        raise InputError("design_chart takes what sweep returns.")
    array, default_title = _quantity(sweep, value, currency)
    if array.ndim not in (1, 2):
        raise InputError(f"design_chart: the sweep has {array.ndim} parameters. Fix all but one or two with .sel(...).")
    labels = labels or {}
    shown_names = [value, *array.dims]
    for name in labels:
        if name not in shown_names:
            raise InputError(f"design_chart: labels names {name!r}, which is not shown. {suggest(name, shown_names)}")
    value_title = escaped(labels.get(value, default_title))
    axis_titles = [escaped(labels.get(str(name), name)) for name in array.dims]
    ticks = [_ticks(array.indexes[name]) for name in array.dims]
    if array.ndim == 2:
        return _heatmap(array.values, ticks, axis_titles, value_title)
    line = {"x": ticks[0], "y": array.values, "mode": "lines+markers", "line": {"color": NEUTRAL_COLOURS[0]}}
    return make_figure([line], x=axis_titles[0], y=value_title)


def _quantity(sweep: xr.Dataset, name: str, currency: str | None) -> tuple[xr.DataArray, str]:
    """Return the values of a total, a measure or a size, and their default title."""
    measures = [str(key) for key in sweep.data_vars if key not in ("size", "status", "message")]
    valid_names = [*measures, *sweep["component"].values]
    if name not in valid_names:
        raise InputError(f"design_chart: the sweep has no figure {name!r}. {suggest(name, valid_names)}")
    if name in measures:
        titles = {"cost": f"Cost ({currency or 'currency units'})", "emissions": "Emissions (kg CO2)"}
        return sweep[name], titles.get(name, name)
    title = f"Size of {name}"
    units = json.loads(sweep["size"].attrs.get("units_by_component", "{}"))
    if name in units:
        title += f" ({units[name]})"
    return sweep["size"].sel(component=name, drop=True), title


def _ticks(index: pd.Index) -> Any:
    is_numeric = index.dtype.kind in "iuf"
    return index.to_numpy() if is_numeric else [escaped(label) for label in index]


def _heatmap(values: np.ndarray, ticks: list[Any], axis_titles: list[str], value_title: str) -> Figure:
    trace = {
        "type": "heatmap",
        "x": ticks[0],
        "y": ticks[1],
        "z": values.T,
        "colorscale": "Blues",
        "colorbar": {"title": {"text": value_title, "side": "right"}},
        "texttemplate": "%{z:,.3~r}" if values.size <= MAX_LABELLED_CELLS else "",
        "xgap": 1,
        "ygap": 1,
        "hoverongaps": False,
    }
    x_title, y_title = axis_titles
    if unsolved_count := int(np.isnan(values).sum()):
        x_title += f"; {unsolved_count} empty cells had no answer"
    figure = make_figure([trace], x=x_title, y=y_title, height=460)
    return figure.update_xaxes(showgrid=False, zeroline=False).update_yaxes(showgrid=False, zeroline=False)
