"""Plots and tables as pieces of HTML."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from hubframe.report.style import Figure
from hubframe.result.summary import TEXT_COLUMNS, format_number

MAX_ROWS = 3000
DEFAULT_PLOT_HEIGHT = 420  # pixels
NUMERIC_CELL = re.compile(r"[-\d.,e+]*( of \d+)?")


def plot_html(heading: str, figure: Figure, level: int = 3) -> str:
    # Without any "<" in the JSON, a user's name cannot close the script element.
    content = figure.to_json().replace("<", "\\u003c")
    frame = f"<div class=plot style='height:{int(figure.layout.height or DEFAULT_PLOT_HEIGHT)}px'></div>"
    script = f"<script type=application/json>{content}</script>"
    return f"<figure><h{level}>{escape(heading)}</h{level}>{frame}{script}</figure>"


def collapsed_table_html(heading: str, table: pd.DataFrame) -> str:
    return f"<details><summary>{escape(heading)}</summary>{table_html(table)}</details>"


def table_html(table: pd.DataFrame) -> str:
    cells = table.head(MAX_ROWS).map(_cell_text)
    attributes = []
    for name, column in cells.items():
        is_numeric = name not in TEXT_COLUMNS and all(map(NUMERIC_CELL.fullmatch, column))
        attributes.append(" class=number" if is_numeric else "")
    head = _row_html("th", cells.columns, attributes)
    body = "".join(_row_html("td", row, attributes) for row in cells.itertuples(index=False, name=None))
    html = f"<div class=table><table><thead>{head}<tbody>{body}</table></div>"
    if len(table) > MAX_ROWS:
        html += f"<p>{len(table) - MAX_ROWS:,} more rows are in the saved result.</p>"
    return html


def _cell_text(cell: object) -> str:
    return format_number(cell) if isinstance(cell, float) else str(cell)


def _row_html(tag: str, texts: Iterable[object], attributes: Sequence[str]) -> str:
    cells = (f"<{tag}{attribute}>{escape(str(text))}" for attribute, text in zip(attributes, texts, strict=True))
    return "<tr>" + "".join(cells)
