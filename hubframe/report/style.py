"""The colours, labels and layout that all plots share."""

from __future__ import annotations

import html
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from hubframe.core.errors import InputError
from hubframe.result.result import Result

if TYPE_CHECKING:
    import plotly.graph_objects

Figure: TypeAlias = "plotly.graph_objects.Figure"
Trace: TypeAlias = dict[str, Any]

TEXT_COLOUR = "#1f2933"
GREY = "#7b8794"
GRID_COLOUR = "#e4e7eb"
CARRIER_COLOURS = {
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
SPARE_COLOURS = (
    "#8c564b",
    "#c45ab3",
    "#3b4cc0",
    "#9aa51c",
    "#00695c",
    "#e8798a",
    "#6a1b9a",
    "#b5834b",
    "#546e7a",
    "#2e5d1e",
)
# For series that are not carriers, so that readers do not confuse the two.
NEUTRAL_COLOURS = ("#243b53", "#829ab1", "#c9a66b", "#486581", "#bcccdc", "#8d6e3f", "#627d68", "#a9c0ae", "#5f5f5f")


def carrier_colours(result: Result) -> dict[str, str]:
    """Return each carrier's colour. It depends only on the name, unless another carrier already has that colour."""
    colours: dict[str, str] = {}
    for name in sorted(set(result.dataset["balance_carrier"].values)):
        standard_colour = CARRIER_COLOURS.get(name.lower().replace("_", " "))
        start = zlib.crc32(name.encode()) % len(SPARE_COLOURS)
        candidates = [standard_colour, *SPARE_COLOURS[start:], *SPARE_COLOURS[:start]]
        unused = [colour for colour in candidates if colour and colour not in colours.values()]
        colours[name] = unused[0] if unused else SPARE_COLOURS[start]
    return colours


def cycled(styles: Sequence[Any], position: int) -> Any:
    """Return the style at `position`, starting again after the last one."""
    return styles[position % len(styles)]


def shade(colour: str, lightness: float, alpha: float = 1.0) -> str:
    """Return the colour mixed with white (`lightness` up to 1) or with black (down to -1)."""
    target = 255 if lightness > 0 else 0
    channels = bytes.fromhex(colour.removeprefix("#"))
    red, green, blue = (round(channel + abs(lightness) * (target - channel)) for channel in channels)
    return f"rgba({red}, {green}, {blue}, {alpha:g})"


def escaped(name: object) -> str:
    """Escape a user's name so that plotly shows it as plain text."""
    return html.escape(str(name), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def span_text(result: Result) -> str:
    return "a year" if result.dataset.attrs["years"] == 1 else f"in {result.hours:,.10g} h"


def currency_text(currency: str | None) -> str:
    return escaped(currency or "currency units")


def checked_result(result: object, function_name: str) -> Result:
    if not isinstance(result, Result):
        raise InputError(
            f"{function_name} takes a Result, not a {type(result).__name__}. "
            "Pass what solve() returns, or a replay's .result."
        )
    return result


def make_figure(traces: list[Trace], *, x: str = "", y: str = "", height: int = 360, **layout: Any) -> Figure:
    """Return a figure with the common layout. `x` and `y` are the titles of the axes."""
    import plotly.graph_objects  # slow to import

    axis = {
        "gridcolor": GRID_COLOUR,
        "zerolinecolor": GREY,
        "automargin": True,
        "separatethousands": True,
        "exponentformat": "none",
    }
    common_layout = {
        "template": "none",
        "height": height,
        "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 13, "color": TEXT_COLOUR},
        "margin": {"l": 70, "r": 20, "t": 30, "b": 50},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "xaxis": {"title": {"text": x, "standoff": 10}, **axis},
        "yaxis": {"title": {"text": y, "standoff": 10}, **axis},
    }
    return plotly.graph_objects.Figure(traces, common_layout).update_layout(layout)


def make_map(traces: list[Trace], **layout: Any) -> Figure:
    """Return a figure whose axes are in metres and have the same scale."""
    figure = make_figure(traces, x="x (m)", y="y (m)", showlegend=True, **layout)
    return figure.update_xaxes(zeroline=False).update_yaxes(zeroline=False, scaleanchor="x")
