"""Plots over time: dispatch, storage levels and load duration curves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.report.style import (
    TEXT_COLOUR,
    Figure,
    Trace,
    carrier_colours,
    checked_result,
    cycled,
    escaped,
    make_figure,
    shade,
    span_text,
)
from hubframe.report.time_axis import (
    TYPICAL_PERIODS_TITLE,
    AveragedAxis,
    averaged_axis,
    downsampled_positions,
    local_times,
    mark_periods,
)
from hubframe.result.lookup import (
    Named,
    building_mask,
    building_name,
    carrier_name,
    component_value_by_port,
    component_values,
    variable_keys,
)
from hubframe.result.result import Result

MAX_AREAS = 6  # on each side of zero; the smallest areas are merged
MAX_STORES = 12
NEGLIGIBLE_SHARE = 1e-6  # of the largest flow
SHADES = (0.0, 0.5, -0.45, 0.75, -0.2, 0.28, -0.7)
DASHES = ("solid", "dash", "dot", "dashdot")
STORE_PATTERN = {"shape": "/", "size": 6, "solidity": 0.15, "fgcolor": "white"}


class Area(NamedTuple):
    """One area of the dispatch plot."""

    name: str
    is_store: bool


Stack = dict[Area, np.ndarray]


def dispatch(
    result: Result,
    carrier: Named,
    *,
    building: Named | None = None,
    start: Any = None,
    end: Any = None,
    step_hours: float | None = None,
) -> Figure:
    """Plot the supply (above zero) and the use (below zero) of a carrier, and its demand.

    Components with the same name are summed.

    Args:
        result: The result of a solve.
        carrier: The carrier to plot.
        building: Plot only this building. By default the whole district, where links show only their losses.
        start: The first label of the time axis to show.
        end: The last label of the time axis to show.
        step_hours: Show means over about this length of time. By default a long span is shown by day or by
            week. [h]
    """
    dataset = checked_result(result, "dispatch").dataset
    name = carrier_name(dataset, carrier)
    stacks = _dispatch_stacks(dataset, name, building)
    axis = averaged_axis(dataset, start, end, step_hours)
    traces = _area_traces(stacks, axis, carrier_colours(result)[name])
    demand = _total_demand(dataset, name, building)
    if demand.any():
        traces.append(_step_trace(axis.edges, axis.mean(demand), "demand", {"color": TEXT_COLOUR, "width": 1.3}))
    y_title = f"Power (kW{axis.averaging_note})"
    figure = make_figure(traces, x=axis.title, y=y_title, hovermode="x unified", showlegend=True)
    figure.update_layout(legend_title_text=f"<b>{escaped(name)}</b>")
    return mark_periods(figure, dataset)


def _dispatch_stacks(dataset: xr.Dataset, carrier: str, building: Named | None) -> dict[int, Stack]:
    """Return the supplies (key 1) and the uses (key -1) of a carrier, both as positive kW."""
    ports = _rows_of(dataset, "port", carrier, building)
    ports = ports[component_value_by_port(dataset, "role")[ports] != "demand"]  # the demand line includes these
    roles = component_value_by_port(dataset, "role")[ports]
    names = np.where(
        roles == "link",
        component_value_by_port(dataset, "owner")[ports],
        component_value_by_port(dataset, "name")[ports],
    )
    stacks: dict[int, Stack] = {1: {}, -1: {}}
    for name, role in dict.fromkeys(zip(names, roles, strict=True)):
        flows = dataset["flow"].values[ports[(names == name) & (roles == role)]]
        if role == "link":
            flows = flows.sum(axis=0, keepdims=True)
        only_losses = role == "link" and building is None
        area = Area(f"{name} (losses)" if only_losses else name, is_store=role == "storage")
        for sign, stack in stacks.items():
            stack[area] = stack.get(area, 0) + (sign * flows).clip(min=0).sum(axis=0)
    return stacks


def _area_traces(stacks: dict[int, Stack], axis: AveragedAxis, carrier_colour: str) -> list[Trace]:
    peak = max((power.max() for power in (*stacks[1].values(), *stacks[-1].values())), default=0)
    colours: dict[str, str] = {}
    traces = []
    for sign, stack in stacks.items():
        for area, power in _largest_areas(stack, NEGLIGIBLE_SHARE * peak).items():
            is_new = area.name not in colours
            if is_new:
                colours[area.name] = shade(carrier_colour, cycled(SHADES, len(colours)))
            colour = colours[area.name]
            trace = _step_trace(axis.edges, sign * axis.mean(power), area.name, {"width": 0, "color": colour})
            trace.update(stackgroup=str(sign), fillcolor=colour, legendgroup=escaped(area.name), showlegend=is_new)
            if area.is_store:
                trace["fillpattern"] = STORE_PATTERN | {"bgcolor": colour}
            traces.append(trace)
    return traces


def _largest_areas(stack: Stack, min_power: float) -> Stack:
    """Return at most `MAX_AREAS` areas, the largest first. The last one may be the sum of all the rest."""
    areas = [area for area in stack if stack[area].max() > min_power]
    areas.sort(key=lambda area: -stack[area].sum())
    if len(areas) <= MAX_AREAS:
        return {area: stack[area] for area in areas}
    largest = {area: stack[area] for area in areas[: MAX_AREAS - 1]}
    rest = [stack[area] for area in areas[MAX_AREAS - 1 :]]
    largest[Area(f"{len(rest)} others", is_store=False)] = np.sum(rest, axis=0)
    return largest


def storage_level(result: Result, *, building: Named | None = None) -> Figure:
    """Plot the energy in the stores. Stores with the same name are summed.

    Args:
        result: The result of a solve.
        building: Plot only this building. By default the whole district.
    """
    dataset = checked_result(result, "storage_level").dataset
    in_real_order = any(
        "sequence" in array.dims and array.attrs.get("name") == "level" for array in dataset.data_vars.values()
    )
    levels = _summed_levels(dataset, building, in_real_order)
    if not levels:
        raise InputError("storage_level: there is no store. Name a building that has one.")
    step_ends, x_title = _level_axis(dataset, in_real_order)
    colours = carrier_colours(result)
    largest = sorted(levels, key=lambda store: -levels[store].max())[:MAX_STORES]
    lines_by_carrier = dict.fromkeys(colours, 0)
    traces = []
    for name, carrier in largest:
        rank = lines_by_carrier[carrier]
        lines_by_carrier[carrier] += 1
        line = {"color": shade(colours[carrier], cycled(SHADES, rank)), "dash": cycled(DASHES, rank), "width": 1.4}
        level = levels[name, carrier]
        shown = downsampled_positions(level)
        traces.append({"x": step_ends[shown], "y": level[shown], "name": escaped(name), "mode": "lines", "line": line})
    figure = make_figure(traces, x=x_title, y="Stored energy (kWh)", showlegend=True, yaxis_rangemode="tozero")
    if len(largest) < len(levels):
        figure.update_layout(legend_title_text=f"The {len(largest)} largest of {len(levels)}")
    return figure if in_real_order else mark_periods(figure, dataset)


def _summed_levels(dataset: xr.Dataset, building: Named | None, in_real_order: bool) -> dict[tuple[str, str], Any]:
    """Return the storage levels, summed by the stores' name and output carrier."""
    is_store = dataset["role"].values == "storage"
    if building is not None:
        is_store &= dataset["owner"].values == building_name(dataset, building)
    gives = dataset["port_gives"].values
    outputs = dict(zip(dataset["port_component"].values[gives], dataset["port_carrier"].values[gives], strict=True))
    levels: dict[tuple[str, str], Any] = {}
    for label, name in zip(dataset["component"].values[is_store], dataset["name"].values[is_store], strict=True):
        key = variable_keys(dataset, label).get("level")
        if key is None:
            continue
        level = component_values(dataset, key, label)
        values = level.values
        if in_real_order and "time" in level.dims:
            if "sequence_step" not in dataset:
                continue
            values = values[dataset["sequence_step"].values]
        store = (name, outputs[label])
        levels[store] = levels.get(store, 0) + values
    return levels


def _level_axis(dataset: xr.Dataset, in_real_order: bool) -> tuple[np.ndarray, str]:
    """Return the end of each step, and the title of the axis."""
    index = dataset.indexes["sequence" if in_real_order else "time"]
    if isinstance(index, pd.DatetimeIndex):
        hours = dataset["sequence_weight" if in_real_order else "duration"].values
        return local_times(index + pd.to_timedelta(hours, unit="h")), "Time"
    if in_real_order:
        return np.arange(1, len(index) + 1) * float(dataset["duration"].mean()), "Time in the real order (h)"
    return dataset["duration"].values.cumsum(), TYPICAL_PERIODS_TITLE


def load_duration(result: Result, *, building: Named | None = None) -> Figure:
    """Plot the load duration curve of each carrier: its demand, sorted from the highest to the lowest.

    Args:
        result: The result of a solve.
        building: Plot only this building. By default the whole district.
    """
    dataset = checked_result(result, "load_duration").dataset
    traces: list[Trace] = []
    for carrier, colour in carrier_colours(result).items():
        demand = _total_demand(dataset, carrier, building)
        if not demand.any():
            continue
        order = np.argsort(-demand, kind="stable")
        sorted_demand = demand[order]
        shown = downsampled_positions(sorted_demand)
        edges = np.append(0, dataset["weight"].values[order].cumsum())
        line = {"color": colour, "width": 2, "dash": cycled(DASHES, len(traces))}  # curves may coincide
        traces.append(_step_trace(edges[[*shown, -1]], sorted_demand[shown], carrier, line))
    x_title = f"Time with at least this demand (h {span_text(result)})"
    return make_figure(traces, x=x_title, y="Demand (kW)", showlegend=True, yaxis_rangemode="tozero")


def _rows_of(dataset: xr.Dataset, dimension: str, carrier: str, building: Named | None) -> np.ndarray:
    """Return the positions of a carrier's ports or balances."""
    has_carrier = dataset[f"{dimension}_carrier"].values == carrier
    return np.flatnonzero(has_carrier & building_mask(dataset, dimension, building))


def _total_demand(dataset: xr.Dataset, carrier: str, building: Named | None) -> np.ndarray:
    return dataset["demand"].values[_rows_of(dataset, "balance", carrier, building)].sum(axis=0)


def _step_trace(edges: np.ndarray, values: np.ndarray, name: str, line: dict[str, Any]) -> Trace:
    return {
        "x": edges,
        "y": np.append(values, values[-1]),
        "name": escaped(name),
        "mode": "lines",
        "line": line | {"shape": "hv"},
        "yhoverformat": ",.4~r",
    }
