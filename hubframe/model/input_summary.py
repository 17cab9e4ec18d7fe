"""A summary of a district's inputs, which is kept in its result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hubframe.core.parameters import Parameters
from hubframe.core.share import Reference
from hubframe.core.timeline import Timeline
from hubframe.model.graph import DISTRICT_FIELDS, Graph, edges_of_kind

InputRow = tuple[str, str, str, str]  # (building or network, component or link, parameter, value as text)

NEUTRAL = (None, 0, 1, math.inf)  # defaults that say "no such limit, loss or cost"
MAX_LISTED_VALUES = 12
MAX_TEXT_LENGTH = 200


def summarise_inputs(graph: Graph) -> list[InputRow]:
    """Return a row for each parameter that has an effect."""
    timeline = graph.graph["timeline"]
    rows: list[InputRow] = []
    for name in DISTRICT_FIELDS:
        if graph.graph[name] is not None:
            rows.append(("", "", name, _as_text(graph.graph[name], timeline)))
    for node, data in graph.nodes(data=True):
        if data["kind"] in ("building", "component"):
            building, component = (node, "") if data["kind"] == "building" else node
            rows += [(building, component, name, text) for name, text in _parameters(data["resolved"], timeline)]
    listed_networks = set()
    for _, _, network, data in edges_of_kind(graph, "link"):
        if network not in listed_networks:
            listed_networks.add(network)
            checked_network = data["network"].resolved(timeline, network)
            rows += [(network, "", name, text) for name, text in _parameters(checked_network, timeline)]
        for name, text in _parameters(data["item"], timeline):
            if name not in ("a", "b"):
                rows.append((network, data["resolved"].name, name, text))
    return rows


def _parameters(item: Parameters, timeline: Timeline) -> Iterator[tuple[str, str]]:
    for name, field in item.fields.items():
        value = vars(item).get(name)
        if name == "name" or field.derived or value is None:
            continue
        is_neutral_default = isinstance(value, int | float) and value == field.default and value in NEUTRAL
        if not is_neutral_default:
            yield name, _as_text(value, timeline)


def _as_text(value: Any, timeline: Timeline) -> str:
    if isinstance(value, Parameters):
        arguments = ", ".join(f"{name}={text}" for name, text in _parameters(value, timeline))
        return f"{type(value).__name__}({arguments})"
    if isinstance(value, Mapping):
        return "; ".join(f"{_as_text(key, timeline)}: {_as_text(item, timeline)}" for key, item in value.items())
    if isinstance(value, np.ndarray) and value.shape == (len(timeline),) and value.dtype.kind == "f":
        mean = value @ timeline.weight.values / timeline.hours
        return f"series from {value.min():.6g} to {value.max():.6g}, mean {mean:.6g}"
    if isinstance(value, Reference):
        return f"{value.emissions_by_building.sum():.6g} kg in a result"
    if isinstance(value, tuple | list | np.ndarray):
        if len(value) > MAX_LISTED_VALUES:
            return f"{len(value)} values"
        return f"({', '.join(_as_text(item, timeline) for item in value)})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)[:MAX_TEXT_LENGTH]
