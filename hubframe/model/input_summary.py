"""A summary of what a district was given, which travels with its result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hubframe.core.parameters import Parameters
from hubframe.core.share import Reference
from hubframe.core.timeline import Timeline
from hubframe.model.graph import DISTRICT_FIELDS, Graph

NEUTRAL = (None, 0, 1, math.inf)  # defaults that say "no such limit, loss or cost"


def summarise_inputs(graph: Graph) -> list[tuple[str, str, str, str]]:
    """Return rows of (building or network, component or link, parameter, value in words)."""
    timeline = graph.graph["timeline"]
    rows = [
        ("", "", name, _words(graph.graph[name], timeline)) for name in DISTRICT_FIELDS if graph.graph[name] is not None
    ]
    networks = {}
    for node, data in graph.nodes(data=True):
        if data["kind"] in ("building", "component"):
            owner, part = (node, "") if data["kind"] == "building" else node
            rows += [(owner, part, *entry) for entry in _stated(data["resolved"], timeline)]
    for _, _, name, data in graph.edges(keys=True, data=True):
        if data["kind"] == "link":
            if name not in networks:
                networks[name] = data["network"].resolved(timeline, name)
                rows += [(name, "", *entry) for entry in _stated(networks[name], timeline)]
            asked = (entry for entry in _stated(data["item"], timeline) if entry[0] not in ("a", "b"))
            rows += [(name, data["resolved"].name, *entry) for entry in asked]
    return rows


def _stated(item: Parameters, timeline: Timeline) -> Iterator[tuple[str, str]]:
    for name, field in item.fields.items():
        value = vars(item).get(name)
        if name == "name" or field.derived or value is None:
            continue
        if not (isinstance(value, int | float) and value == field.default and value in NEUTRAL):
            yield name, _words(value, timeline)


def _words(value: Any, timeline: Timeline) -> str:
    if isinstance(value, Parameters):
        return f"{type(value).__name__}({', '.join(f'{name}={text}' for name, text in _stated(value, timeline))})"
    if isinstance(value, Mapping):
        return "; ".join(f"{_words(key, timeline)}: {_words(each, timeline)}" for key, each in value.items())
    if isinstance(value, np.ndarray) and value.shape == (len(timeline),) and value.dtype.kind == "f":
        mean = value @ timeline.weight.values / timeline.hours
        return f"series from {value.min():.6g} to {value.max():.6g}, mean {mean:.6g}"
    if isinstance(value, Reference):
        return f"{value.emissions_by_building.sum():.6g} kg in a result"
    if isinstance(value, tuple | list | np.ndarray):
        return (
            f"({', '.join(_words(each, timeline) for each in value)})" if len(value) <= 12 else f"{len(value)} values"
        )
    return f"{value:.10g}" if isinstance(value, float) else str(value)[:200]
