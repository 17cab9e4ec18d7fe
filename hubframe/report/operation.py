"""Plots over time: dispatch, storage levels and load duration."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.report.style import GREY, INK, Figure, carrier_colours, checked, figure, label, shade, span
from hubframe.result.lookup import Named, among, building_name, of_ports, own_part, variables_of
from hubframe.result.result import Result

MAX_TRACES = 6  # in each direction; the smallest go together
MAX_POINTS = 1500
SHADES = (0.0, 0.5, -0.45, 0.75, -0.2, 0.28, -0.7)
DASHES = ("solid", "dash", "dot", "dashdot")


def dispatch(
    result: Result,
    carrier: Named,
    *,
    building: Named | None = None,
    start: Any = None,
    end: Any = None,
    step_hours: float | None = None,
) -> Figure:
    """Plot what gives (above zero) and takes (below) a carrier, and its demand. Like names are summed.

    Args:
        building: By default the whole district, where links show only their losses.
        start: The first label of the time axis to show.
        end: The last.
        step_hours: Show means over about this many hours. By default a long span is shown by day or by week.
    """
    data = checked(result, "dispatch").dataset
    name = among(carrier, data["balance_carrier"].values, "The result has no carrier")
    ports, balances = (_of(data, each, name, building) for each in ("port", "balance"))
    ports = ports[of_ports(data, "role")[ports] != "demand"]  # the demand's line has these
    roles = of_ports(data, "role")[ports]
    names = np.where(roles == "link", of_ports(data, "owner")[ports], of_ports(data, "name")[ports])
    x, mean, titles = _time_axis(data, start, end, step_hours)
    colour, traces = carrier_colours(result)[name], []
    sides: dict[int, dict[tuple[str, bool], np.ndarray]] = {1: {}, -1: {}}
    for each, role in dict.fromkeys(zip(names, roles, strict=True)):
        flows = data["flow"].values[ports[(names == each) & (roles == role)]]
        flows = flows.sum(axis=0, keepdims=True) if role == "link" else flows
        for sign, side in sides.items():
            key = (f"{each} (losses)" if role == "link" and building is None else each, role == "storage")
            side[key] = side.get(key, 0) + (sign * flows).clip(min=0).sum(axis=0)
    largest = max((values.max() for side in sides.values() for values in side.values()), default=0)
    shades: dict[str, str] = {}
    for sign, side in sides.items():
        for (each, stored), values in _largest(side, 1e-6 * largest).items():
            fill = {"fillpattern": {"shape": "/", "size": 6, "solidity": 0.15, "fgcolor": "white"}} if stored else {}
            new = each not in shades
            own = shades.setdefault(each, shade(colour, SHADES[len(shades) % len(SHADES)]))
            if stored:
                fill["fillpattern"]["bgcolor"] = own
            look = {"stackgroup": str(sign), "fillcolor": own, "legendgroup": label(each), "showlegend": new, **fill}
            traces.append(_steps(x, sign * mean(values), each, {"width": 0, "color": own}) | look)
    if (demand := data["demand"].values[balances].sum(axis=0)).any():
        traces.append(_steps(x, mean(demand), "demand", {"color": INK, "width": 1.3}))
    plot = figure(traces, x=titles[0], y=f"Power (kW{titles[1]})", hovermode="x unified", showlegend=True)
    return _with_periods(plot.update_layout(legend_title_text=f"<b>{label(name)}</b>"), data)


def storage_level(result: Result, *, building: Named | None = None) -> Figure:
    """Plot the energy in the stores. Those of one name are summed."""
    data = checked(result, "storage_level").dataset
    stores = data["role"].values == "storage"
    if building is not None:
        stores &= data["owner"].values == building_name(data, building)
    ordered = any("sequence" in array.dims and array.attrs.get("name") == "level" for array in data.data_vars.values())
    given = dict(
        zip(*(data[f"port_{each}"].values[data["port_gives"].values] for each in ("component", "carrier")), strict=True)
    )
    levels: dict[tuple[str, str], Any] = {}
    for each, name in zip(data["component"].values[stores], data["name"].values[stores], strict=True):
        if (stored := variables_of(data, each).get("level")) is None:
            continue
        level = own_part(data, stored, each)
        values = level.values
        if ordered and "time" in level.dims:
            if "sequence_step" not in data:
                continue
            values = values[data["sequence_step"].values]
        levels[name, given[each]] = levels.get((name, given[each]), 0) + values
    if not levels:
        raise InputError("storage_level: there is no store. Name a building that has one.")
    index = data.indexes["sequence" if ordered else "time"]
    if isinstance(index, pd.DatetimeIndex):
        hours = (data["sequence_weight"] if ordered else data["duration"]).values
        x, title = (index + pd.to_timedelta(hours, unit="h")).tz_localize(None).to_numpy("datetime64[s]"), "Time"
    else:
        x = (
            np.arange(1, len(index) + 1) * float(data["duration"].mean())
            if ordered
            else data["duration"].values.cumsum()
        )
        title = "Time in the real order (h)" if ordered else "Typical periods, one after the other (h)"
    colours, traces = carrier_colours(result), []
    kept = sorted(levels, key=lambda key: -levels[key].max())[: 2 * MAX_TRACES]
    for at, key in enumerate(kept):
        alike = sum(other[1] == key[1] for other in kept[:at])
        line = {"color": shade(colours[key[1]], SHADES[alike % len(SHADES)]), "dash": DASHES[alike % 4], "width": 1.4}
        shown = _extremes(levels[key])
        traces.append({"x": x[shown], "y": levels[key][shown], "name": label(key[0]), "mode": "lines", "line": line})
    plot = figure(traces, x=title, y="Stored energy (kWh)", showlegend=True, yaxis_rangemode="tozero")
    if len(kept) < len(levels):
        plot.update_layout(legend_title_text=f"The {len(kept)} largest of {len(levels)}")
    return plot if ordered else _with_periods(plot, data)


def load_duration(result: Result, *, building: Named | None = None) -> Figure:
    """Plot each carrier's demand, sorted from the highest to the lowest."""
    data = checked(result, "load_duration").dataset
    traces: list[dict[str, Any]] = []
    for name, colour in carrier_colours(result).items():
        if (demand := data["demand"].values[_of(data, "balance", name, building)].sum(axis=0)).any():
            order = np.argsort(-demand, kind="stable")
            shown = _extremes(demand[order])
            edges = np.append(0, data["weight"].values[order].cumsum())
            line = {"color": colour, "width": 2, "dash": DASHES[len(traces) % 4]}  # curves may coincide
            traces.append(_steps(edges[[*shown, -1]], demand[order][shown], name, line))
    x = f"Time with at least this demand (h {span(result)})"
    return figure(traces, x=x, y="Demand (kW)", showlegend=True, yaxis_rangemode="tozero")


def _of(data: xr.Dataset, dimension: str, carrier: str, building: Named | None) -> np.ndarray:
    chosen = data[f"{dimension}_carrier"].values == carrier
    if building is not None:
        chosen &= data[f"{dimension}_building"].values == building_name(data, building)
    return np.flatnonzero(chosen)


def _time_axis(
    data: xr.Dataset, start: Any, end: Any, step_hours: float | None
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray], tuple[str, str]]:
    """Return the edges of the steps to show, the function that averages onto them, and words for the two axes."""
    index, hours = data.indexes["time"], data["duration"].values
    try:
        shown = np.arange(len(index))[index.slice_indexer(start, end)]
    except (TypeError, ValueError, KeyError):
        shown = np.arange(0)
    if not len(shown):
        raise InputError(
            f"dispatch: no step lies from {start!r} to {end!r}. The axis runs from {index[0]} to {index[-1]}."
        )
    edges, dated = np.append(0, hours.cumsum()), isinstance(index, pd.DatetimeIndex)
    if step_hours is None and dated and len(shown) > MAX_POINTS:
        step_hours = next((each for each in (1, 24, 168) if hours[shown].sum() / each <= MAX_POINTS), 720)
    groups = np.arange(len(shown))
    if step_hours is not None:
        length = number(step_hours, Limits(above=0), "dispatch: step_hours")
        groups = np.unique((edges[shown] - edges[shown[0]] + 1e-9) // length, return_inverse=True)[1]
    x = edges[np.append(shown[np.unique(groups, return_index=True)[1]], shown[-1] + 1)]

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(groups, (values * hours)[shown]) / np.bincount(groups, hours[shown])

    words = "" if len(x) > len(shown) else ", daily mean" if step_hours == 24 else f", mean of {step_hours:g} h"
    if not dated:
        return x, mean, ("Typical periods, one after the other (h)", words)
    return (index[0] + pd.to_timedelta(x, unit="h")).tz_localize(None).to_numpy("datetime64[s]"), mean, ("Time", words)


def _largest(side: dict[tuple[str, bool], np.ndarray], least: float) -> dict[tuple[str, bool], np.ndarray]:
    ranked = sorted((key for key in side if side[key].max() > least), key=lambda key: -side[key].sum())
    if len(ranked) <= MAX_TRACES:
        return {key: side[key] for key in ranked}
    rest = ranked[MAX_TRACES - 1 :]
    together = {(f"{len(rest)} others", False): np.sum([side[key] for key in rest], axis=0)}
    return {key: side[key] for key in ranked[: MAX_TRACES - 1]} | together


def _steps(edges: np.ndarray, values: np.ndarray, name: str, line: dict[str, Any]) -> dict[str, Any]:
    look = {"mode": "lines", "line": line | {"shape": "hv"}, "yhoverformat": ",.4~r"}
    return {"x": edges, "y": np.append(values, values[-1]), "name": label(name), **look}


def _extremes(values: np.ndarray) -> np.ndarray:
    """Return few enough positions to draw, among them the highest and the lowest of each stretch."""
    if len(values) <= MAX_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), MAX_POINTS // 2)
    picks = [own[pick(values[own])] for own in stretches for pick in (np.argmin, np.argmax)]
    return np.unique([0, *picks, len(values) - 1])


def _with_periods(plot: Figure, data: xr.Dataset) -> Figure:
    length = data.attrs["period_length"]
    borders = data["duration"].values.cumsum()[length - 1 : -1 : length]
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1, "dash": "dot"}}
    if 0 < len(borders) <= 16:
        plot.update_xaxes(dtick=borders[0], tick0=0)
    return plot.update_layout(shapes=[line | {"x0": each, "x1": each} for each in borders if len(borders) <= 60])
