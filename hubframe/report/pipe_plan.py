"""The map of a heat network, coloured by diameter."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.report.style import TEXT_COLOUR, Figure, Trace, checked_result, escaped, make_map
from hubframe.result.result import Result

PLAN_REPORTS = ("plan_x", "plan_y", "plan_diameter")


def pipe_vertices(dataset: xr.Dataset) -> np.ndarray:
    """Return x, y and diameter for each vertex of the reported pipes. There are no rows if no position is known."""
    columns = []
    for name in PLAN_REPORTS:
        reports = [array.values.ravel() for array in dataset.data_vars.values() if array.attrs.get("name") == name]
        columns.append(np.concatenate([[], *reports]))
    vertices = np.column_stack(columns)
    has_positions = np.isfinite(vertices).all(axis=1).any()
    return vertices if has_positions else vertices[:0]


def pipe_map(result: Result) -> Figure:
    """Plot the pipes of a heat network, coloured by their inner diameter.

    Args:
        result: The result of a district that `HeatNetworkDesign.district` made.
    """
    dataset = checked_result(result, "pipe_map").dataset
    vertices = pipe_vertices(dataset)
    if not len(vertices):
        raise InputError(
            "pipe_map: the result has no pipes with positions. Solve design.district(...) of a HeatNetwork."
        )
    legend = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top", "title": {"text": "Inner diameter, length"}}
    return make_map([*_pipe_traces(vertices), _plant_trace(dataset)], height=620, legend=legend)


def _pipe_traces(vertices: np.ndarray) -> list[Trace]:
    """Return one line for each diameter."""
    from plotly.colors import sample_colorscale  # slow to import

    vertex_diameters = vertices[:, 2]
    diameters = np.unique(vertex_diameters[np.isfinite(vertex_diameters)])
    colours = sample_colorscale("Viridis", np.linspace(0.85, 0, len(diameters)).tolist())
    traces = []
    for rank, (diameter, colour) in enumerate(zip(diameters, colours, strict=True)):
        has_diameter = vertex_diameters == diameter
        x, y, _ = vertices[has_diameter | np.roll(has_diameter, 1)].T  # with the row of NaN that ends each pipe
        length = np.nansum(np.hypot(np.diff(x), np.diff(y)))
        name = f"{1000 * diameter:.0f} mm, {length:,.0f} m"
        line = {"color": colour, "width": 1.8 + 4.5 * rank / max(len(diameters) - 1, 1)}
        traces.append({"x": x, "y": y, "mode": "lines", "line": line, "name": name, "hoverinfo": "name"})
    return traces


def _plant_trace(dataset: xr.Dataset) -> Trace:
    """Return a marker for each building that feeds a heat network."""
    owners: set[str] = set()
    for key, array in dataset.data_vars.items():
        if array.attrs.get("name") == "plan_x":
            owners.update(dataset["owner"].sel(component=array[f"{key}.component"].values).values)
    names = sorted(owners)
    positions = dataset[["x", "y"]].sel(building=names)
    return {
        "x": positions["x"].values,
        "y": positions["y"].values,
        "text": [escaped(name) for name in names],
        "mode": "markers+text",
        "textposition": "top center",
        "showlegend": False,
        "marker": {"symbol": "square", "size": 13, "color": TEXT_COLOUR},
    }
