"""The report: one self-contained HTML file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from string import Template

import pandas as pd

from hubframe.core.errors import InputError
from hubframe.io.files import FilePath, atomic_write
from hubframe.report.sections import report_sections
from hubframe.report.style import Figure, checked_result, span_text
from hubframe.result.result import Result
from hubframe.result.summary import format_number, share_texts

KG_PER_TONNE = 1000
SHARE_CAPTIONS = {"Solar fraction": "of the heat demand", "Autonomy": "of the demand is not imported"}


def write_report(
    result: Result,
    path: FilePath,
    *,
    title: str = "District energy design",
    currency: str | None = None,
    note: str | None = None,
    extras: Mapping[str, Figure | pd.DataFrame] | None = None,
) -> None:
    """Write a result as one HTML page that works offline.

    Args:
        result: The result of a solve.
        path: The file to write, such as "report.html".
        title: The heading of the page.
        currency: The name of the currency, such as "EUR". It only labels the costs.
        note: A paragraph under the title, such as the study's assumptions.
        extras: More plots and tables by heading, such as `{"Cost and CO2": plots.front(...)}`.

    Examples:
        A house buys 2 kW for 24 hours at 0.25 EUR per kWh. The report's first figure is that cost.

        >>> from pathlib import Path
        >>> house = hf.Building("house", demand={hf.carriers.electricity: 2})
        >>> house = house.add(hf.Grid("grid", price=0.25, emissions=0.1))
        >>> result = hf.District(pd.date_range("2025-01-01", periods=24, freq="h")).add(house).solve()
        >>> hf.write_report(result, "house.html", title="One house", currency="EUR")
        >>> page = Path("house.html").read_text(encoding="utf-8")
        >>> page.split("<b>")[1].split("</b>")[0]
        '12.0'
    """
    from plotly.offline import get_plotlyjs  # slow to import

    checked_result(result, "write_report")
    extras = extras or {}
    for heading, extra in extras.items():
        if not isinstance(extra, pd.DataFrame) and not hasattr(extra, "to_plotly_json"):
            raise InputError(
                f"write_report: extras[{heading!r}] is not a figure or a DataFrame. Give one, such as plots.front(...)."
            )
    links = []
    sections = []
    for position, (heading, body) in enumerate(report_sections(result, currency, extras).items()):
        links.append(f'<a href="#part{position}">{heading}</a>')
        sections.append(f"<section id=part{position}><h2>{heading}</h2>\n{body}</section>")
    template = Template((files("hubframe.report") / "page.html").read_text(encoding="utf-8"))
    page = template.substitute(
        title=escape(str(title)),
        note="" if note is None else f"<p class=note>{escape(str(note))}</p>",
        headlines=_headlines(result, currency or ""),
        warnings="".join(f"<p class=warning><b>Warning.</b> {escape(warning)}</p>" for warning in result.warnings),
        contents="".join(links),
        sections="\n".join(sections),
        plotly=get_plotlyjs(),
    )
    with atomic_write(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _headlines(result: Result, currency: str) -> str:
    span = span_text(result)
    cards = [_card("Cost", format_number(result.cost), f"{currency} {span}")]
    if abs(result.emissions) >= KG_PER_TONNE:
        cards.append(_card("Emissions", format_number(result.emissions / KG_PER_TONNE), f"t CO₂ {span}"))
    else:
        cards.append(_card("Emissions", format_number(result.emissions), f"kg CO₂ {span}"))
    if result.investment:
        cards.append(_card("Investment", format_number(result.investment), f"{currency} at the outset"))
    for name, text in share_texts(result.dataset).items():
        cards.append(_card(name, text, SHARE_CAPTIONS[name]))
    cards.append(_gap_card(result))
    return "".join(cards)


def _gap_card(result: Result) -> str:
    if not math.isfinite(result.gap):
        return _card("Gap", "unknown", "feasible, not proved optimal")
    caption = "at most from the optimum" if result.gap else "proved optimal"
    if "rounds" in result.dataset.attrs:
        caption += ", for its assumptions"
    return _card("Gap", f"{100 * result.gap:.2g} %", caption)


def _card(name: str, value: str, caption: str) -> str:
    return f"<div><span>{name}</span><b>{escape(value)}</b><span>{escape(caption)}</span></div>"
