"""Plots of many solves: fronts and design charts."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hubframe.core.errors import InputError, suggest
from hubframe.report.style import NEUTRAL, Figure, figure, label, money

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")


def front(fronts: xr.Dataset | Mapping[str, xr.Dataset], *, currency: str | None = None) -> Figure:
    """Plot cost against CO2, for one study's table or for several by name. Points without an answer are counted."""
    named = {"": fronts} if isinstance(fronts, xr.Dataset) or not isinstance(fronts, Mapping) else fronts
    traces, unsolved = [], 0
    for at, (name, table) in enumerate(named.items()):
        if not isinstance(table, xr.Dataset) or "status" not in table or table["cost"].ndim != 1:
            raise InputError("plots.front takes what front, weighted_front or a sweep over one parameter returns.")
        points = table[["cost", "emissions"]].to_dataframe()
        solved = points.dropna().sort_values(["emissions", "cost"])
        unsolved += len(points) - len(solved)
        traces.append(
            {
                "x": solved["emissions"].to_numpy() / 1000,
                "y": solved["cost"].to_numpy(),
                "hovertext": [label(f"{points.index.name} {each}") for each in solved.index],
                "name": label(name),
                "mode": "lines+markers",
                "line": {"color": NEUTRAL[at % len(NEUTRAL)]},
                "marker": {"size": 9, "symbol": SYMBOLS[at % len(SYMBOLS)]},
            }
        )
    note = f"; {unsolved} of the points had no answer" if unsolved else ""
    return figure(
        traces, x=f"Emissions (t CO2){note}", y=f"Cost ({money(currency)})", height=400, showlegend=len(named) > 1
    )


def design_chart(
    sweep: xr.Dataset, value: str = "cost", *, labels: Mapping[str, str] | None = None, currency: str | None = None
) -> Figure:
    """Plot one figure of a sweep: a line over one parameter, or a labelled grid over two.

    Args:
        value: "cost", "emissions", a measure, or "building/component" for a size.
        labels: Titles with units for the parameters and the value, such as `{"load": "Mean load (MW)"}`.
    """
    if not isinstance(sweep, xr.Dataset) or "status" not in sweep:
        raise InputError("design_chart takes what sweep returns.")
    figures = [str(name) for name in sweep.data_vars if name not in ("size", "status", "message")]
    if value not in (known := [*figures, *sweep["component"].values]):
        raise InputError(f"design_chart: the sweep has no figure {value!r}. {suggest(value, known)}")
    array = sweep[value] if value in figures else sweep["size"].sel(component=value, drop=True)
    if array.ndim not in (1, 2):
        raise InputError(
            f"design_chart: the sweep has {array.ndim} parameters. Hold all but one or two with .sel(...)."
        )
    titles = {"cost": f"Cost ({currency or 'currency units'})", "emissions": "Emissions (kg CO2)"}
    if value not in figures:
        units = json.loads(sweep["size"].attrs.get("units_by_component", "{}"))
        titles[value] = f"Size of {value}" + (f" ({units[value]})" if value in units else "")
    for name in labels or {}:
        if name not in (value, *array.dims):
            raise InputError(
                f"design_chart: labels names {name!r}, which is not shown. {suggest(name, [value, *array.dims])}"
            )
    *axes, title = (label({**titles, **(labels or {})}.get(str(name), name)) for name in (*array.dims, value))
    ticks: list[Any] = [
        index.to_numpy() if index.dtype.kind in "iuf" else [label(each) for each in index]
        for index in (array.indexes[name] for name in array.dims)
    ]
    if array.ndim == 1:
        line = {"x": ticks[0], "y": array.values, "mode": "lines+markers", "line": {"color": NEUTRAL[0]}}
        return figure([line], x=axes[0], y=title)
    grid = {
        "type": "heatmap",
        "x": ticks[0],
        "y": ticks[1],
        "z": array.values.T,
        "colorscale": "Blues",
        "colorbar": {"title": {"text": title, "side": "right"}},
        "texttemplate": "%{z:,.3~r}" if array.size <= 200 else "",
        "xgap": 1,
        "ygap": 1,
        "hoverongaps": False,
    }
    note = f"; {missing} empty cells had no answer" if (missing := int(np.isnan(array.values).sum())) else ""
    return (
        figure([grid], x=axes[0] + note, y=axes[1], height=460)
        .update_xaxes(showgrid=False, zeroline=False)
        .update_yaxes(showgrid=False, zeroline=False)
    )
