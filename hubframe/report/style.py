"""What all plots share: colours, labels and the frame."""

from __future__ import annotations

import html
import zlib
from typing import TYPE_CHECKING, Any, TypeAlias

from hubframe.core.errors import InputError
from hubframe.result.result import Result

if TYPE_CHECKING:
    import plotly.graph_objects

Figure: TypeAlias = "plotly.graph_objects.Figure"

INK, GREY, GRID = "#1f2933", "#7b8794", "#e4e7eb"
CARRIERS = {
    "electricity": "#e0a800",
    "heat": "#d1403a",
    "space heating": "#b02a5b",
    "ground heat": "#8a6b2f",
    "hot water": "#1b998b",
    "solar heat": "#f07f1e",
    "cooling": "#2f7fd1",
    "gas": "#7d6b91",
    "oil": "#4d4640",
    "biomass": "#5a9a3c",
    "hydrogen": "#38b6d3",
}
SPARE = ("#8c564b", "#c45ab3", "#3b4cc0", "#9aa51c", "#00695c", "#e8798a", "#6a1b9a", "#b5834b", "#546e7a", "#2e5d1e")
# For what is not a carrier, so that it is not taken for one.
NEUTRAL = ("#243b53", "#829ab1", "#c9a66b", "#486581", "#bcccdc", "#8d6e3f", "#627d68", "#a9c0ae", "#5f5f5f")


def carrier_colours(result: Result) -> dict[str, str]:
    """Return each carrier's colour. It follows from the name, unless another carrier of the result has it."""
    colours: dict[str, str] = {}
    for name in sorted(set(result.dataset["balance_carrier"].values)):
        start = zlib.crc32(name.encode()) % len(SPARE)
        choices = [CARRIERS.get(name.lower().replace("_", " ")), *SPARE[start:], *SPARE[:start]]
        colours[name] = next((each for each in choices if each and each not in colours.values()), SPARE[start])
    return colours


def shade(colour: str, lightness: float, alpha: float = 1.0) -> str:
    """Return the colour mixed with white (`lightness` up to 1) or with black (down to -1)."""
    parts = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    mixed = (round(part + abs(lightness) * ((255 if lightness > 0 else 0) - part)) for part in parts)
    return f"rgba({', '.join(map(str, mixed))}, {alpha:g})"


def label(name: object) -> str:
    """Return a user's name as plotly must get it to show it as text."""
    return html.escape(str(name), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def span(result: Result) -> str:
    return "a year" if result.dataset.attrs["years"] == 1 else f"in {result.hours:,.10g} h"


def money(currency: str | None) -> str:
    return label(currency or "currency units")


def checked(result: object, plot: str) -> Result:
    if not isinstance(result, Result):
        raise InputError(
            f"{plot} takes a Result, not a {type(result).__name__}. Pass what solve() returns, or a replay's .result."
        )
    return result


def figure(traces: list[dict[str, Any]], *, x: str = "", y: str = "", height: int = 360, **layout: Any) -> Figure:
    """Return the traces in the common frame. `x` and `y` are the axes' titles."""
    import plotly.graph_objects  # slow to import

    axis = {
        "gridcolor": GRID,
        "zerolinecolor": GREY,
        "automargin": True,
        "separatethousands": True,
        "exponentformat": "none",
    }
    frame = {
        "template": "none",
        "height": height,
        "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "margin": {"l": 70, "r": 20, "t": 30, "b": 50},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "xaxis": {"title": {"text": x, "standoff": 10}, **axis},
        "yaxis": {"title": {"text": y, "standoff": 10}, **axis},
    }
    return plotly.graph_objects.Figure(traces, frame).update_layout(layout)
