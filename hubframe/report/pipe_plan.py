"""The map of a heat network, coloured by diameter."""

from __future__ import annotations

import numpy as np
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.report.style import INK, Figure, checked, figure, label
from hubframe.result.result import Result

PARTS = ("plan_x", "plan_y", "plan_diameter")


def plans(data: xr.Dataset) -> np.ndarray:
    """Return the rows of x, y and diameter of all components that report a plan and know their positions."""
    parts = [
        [array.values.ravel() for array in data.data_vars.values() if array.attrs.get("name") == name] for name in PARTS
    ]
    vertices = np.column_stack([np.concatenate([[], *each]) for each in parts])
    return vertices if np.isfinite(vertices).all(axis=1).any() else vertices[:0]


def pipe_map(result: Result) -> Figure:
    """Plot the pipes of a district that was made from a `HeatNetworkDesign`, by their inner diameter."""
    from plotly.colors import sample_colorscale  # slow to import

    data = checked(result, "pipe_map").dataset
    if not len(vertices := plans(data)):
        raise InputError(
            "pipe_map: the result has no pipes with positions. Solve design.district(...) of a HeatNetwork."
        )
    diameters = np.unique(vertices[:, 2][np.isfinite(vertices[:, 2])])
    colours, traces = sample_colorscale("Viridis", np.linspace(0.85, 0, len(diameters)).tolist()), []
    for rank, (diameter, colour) in enumerate(zip(diameters, colours, strict=True)):
        own = vertices[:, 2] == diameter
        x, y, _ = vertices[own | np.roll(own, 1)].T  # with the gap after each pipe
        name = f"{1000 * diameter:.0f} mm, {np.nansum(np.hypot(np.diff(x), np.diff(y))):,.0f} m"
        line = {"color": colour, "width": 1.8 + 4.5 * rank / max(len(diameters) - 1, 1)}
        traces.append({"x": x, "y": y, "mode": "lines", "line": line, "name": name, "hoverinfo": "name"})
    owners = {
        owner
        for key, array in data.data_vars.items()
        if array.attrs.get("name") == PARTS[0]
        for owner in data["owner"].sel(component=array[f"{key}.component"].values).values
    }
    plants = data[["x", "y"]].sel(building=sorted(owners))
    traces.append(
        {"x": plants["x"].values, "y": plants["y"].values, "text": [label(each) for each in sorted(owners)]}
        | {"mode": "markers+text", "textposition": "top center", "showlegend": False}
        | {"marker": {"symbol": "square", "size": 13, "color": INK}}
    )
    legend = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top", "title": {"text": "Inner diameter, length"}}
    plot = figure(traces, x="x (m)", y="y (m)", height=620, showlegend=True, legend=legend)
    return plot.update_xaxes(zeroline=False).update_yaxes(zeroline=False, scaleanchor="x")
