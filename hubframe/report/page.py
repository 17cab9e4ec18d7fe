"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.io.files import FilePath, replacing
from hubframe.report.operation import dispatch, load_duration, storage_level
from hubframe.report.pipe_plan import pipe_map, plans
from hubframe.report.structure import district_graph, district_map
from hubframe.report.style import Figure, checked, money, span
from hubframe.report.totals import cost_breakdown, sankey
from hubframe.result import summary
from hubframe.result.result import Result

MAX_CARRIERS = 12
MAX_ROWS = 3000
FIGURE = re.compile(r"[-\d.,e+]*( of \d+)?")
WEEK = pd.Timedelta(days=7)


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
        currency: What money is counted in, such as "EUR".
        note: A paragraph under the title, such as the study's assumptions.
        extras: More plots and tables by heading, such as `{"Cost and CO2": plots.front(...)}`.
    """
    from plotly.offline import get_plotlyjs  # slow to import

    checked(result, "write_report")
    for heading, extra in (extras or {}).items():
        if not isinstance(extra, pd.DataFrame) and not hasattr(extra, "to_plotly_json"):
            raise InputError(
                f"write_report: extras[{heading!r}] is no figure or DataFrame. Give one, such as plots.front(...)."
            )
    sections = {
        "Design": _design(result),
        "Energy": _energy(result),
        "Costs": _costs(result, currency),
        "Operation": _operation(result),
        "Further results": _extras(extras or {}, currency),
        "Inputs and method": _inputs(result),
    }
    bodies = {name: body for name, parts in sections.items() if (body := "\n".join(parts))}
    page = Template((files("hubframe.report") / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(str(title)),
        note="" if note is None else f"<p class=note>{escape(str(note))}</p>",
        headlines=_headlines(result, currency),
        warnings="".join(f"<p class=warning><b>Warning.</b> {escape(each)}</p>" for each in result.warnings),
        contents="".join(f'<a href="#part{at}">{name}</a>' for at, name in enumerate(bodies)),
        sections="\n".join(
            f"<section id=part{at}><h2>{name}</h2>\n{body}</section>" for at, (name, body) in enumerate(bodies.items())
        ),
        plotly=get_plotlyjs(),
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _headlines(result: Result, currency: str | None) -> str:
    tonnes = abs(result.emissions) >= 1000
    cards = [
        ("Cost", summary.rounded(result.cost), f"{currency or ''} {span(result)}"),
        (
            "Emissions",
            summary.rounded(result.emissions / (1000 if tonnes else 1)),
            f"{'t' if tonnes else 'kg'} CO₂ {span(result)}",
        ),
    ]
    if result.investment:
        cards.append(("Investment", summary.rounded(result.investment), f"{currency or ''} at the outset"))
    notes = {"Solar fraction": "of the heat demand", "Autonomy": "of the demand is not imported"}
    cards += [(name, text, notes[name]) for name, text in summary.shares(result).items()]
    if math.isfinite(result.gap):
        words = "at most from the optimum" if result.gap else "proved optimal"
        words += ", for its assumptions" * ("rounds" in result.dataset.attrs)
        cards.append(("Gap", f"{100 * result.gap:.2g} %", words))
    else:
        cards.append(("Gap", "unknown", "feasible, not proved optimal"))
    return "".join(
        f"<div><span>{name}</span><b>{escape(value)}</b><span>{escape(unit)}</span></div>"
        for name, value, unit in cards
    )


def _design(result: Result) -> Iterator[str]:
    data, tables = result.dataset, summary.tables(result)
    for heading, chosen in (("What to build", True), ("What exists, and the highest use of what has no limit", False)):
        if len(rows := summary.size_rows(result, chosen=chosen)):
            yield f"<h3>{heading}</h3>" + _table(table := summary.size_table(rows))
            if "buildings" in table:
                yield _folded("Each building's sizes", rows)
    if "Links" in tables:
        yield "<h3>Networks</h3>" + _table(tables["Links"])
        links = result.links.reset_index().query("built")[["network", "a", "b", "length", "size"]]
        headings = {"a": "from", "b": "to", "length": "length (m)", "size": "size (kW)"}
        yield _folded("Each link that is built", links.rename(columns=headings))
    if data.sizes["building"] > 1 and (data.sizes["link"] or not np.isnan(data["x"].values).any()):
        yield _plot("The district", district_map(result))
    if len(plans(data)):
        yield _plot("The heat network", pipe_map(result))
    if data.sizes["port"]:
        yield _plot("How the plant is connected", district_graph(result))


def _energy(result: Result) -> Iterator[str]:
    if result.dataset["flow"].values.any():
        yield _plot(f"Energy flows in {span(result).removeprefix('in ')}", sankey(result))
    if result.dataset["demand"].values.any():
        yield _plot("Load duration", load_duration(result))


def _costs(result: Result, currency: str | None) -> Iterator[str]:
    if result.costs.to_numpy().any():
        yield _plot("Cost by component", cost_breakdown(result, currency=currency))
    data, unit = result.dataset, f" ({currency})" if currency else ""
    running, costs = (
        f"cost {span(result)}{unit}",
        result.costs.sum().rename({"investment": "annuity of the investment"}),
    )
    costs = pd.concat([costs[costs != 0], pd.Series({"total": result.cost})])
    yield _table(costs.rename_axis("category").reset_index(name=running))
    columns = {
        f"investment at the outset{unit}": data["investment"].values,
        running: data["cost"].sum("category").values,
        f"kg CO₂ {span(result)}": data["emissions"].values,
    }
    owners = data["owner"].values
    for heading, names in (("component", np.where(data["role"] == "link", owners, data["name"])), ("building", owners)):
        if len(table := pd.DataFrame(columns).groupby(names, sort=False).sum().loc[lambda own: own.any(axis=1)]) > 1:
            shown = table.rename_axis(heading).reset_index()
            yield f"<h3>By {heading}</h3>" + _table(shown) if len(table) <= 30 else _folded(f"By {heading}", shown)


def _operation(result: Result) -> Iterator[str]:
    data = result.dataset
    supplied = (
        pd.Series(data["flow"].values.clip(min=0) @ data["weight"].values).groupby(data["port_carrier"].values).sum()
    )
    demanded = set(data["balance_carrier"].values[data["demand"].values.any(axis=1)])
    carriers = sorted(supplied.index[supplied > 0], key=lambda name: (name not in demanded, -supplied[name]))
    time = data.indexes["time"]
    long = isinstance(time, pd.DatetimeIndex) and time[-1] - time[0] > 8 * WEEK and data["duration"].max() < 24
    for name in carriers[:MAX_CARRIERS]:
        heading = name.replace("_", " ")
        yield _plot(heading[:1].upper() + heading[1:], dispatch(result, name, step_hours=24 if long else None))
        if long and name in demanded:
            peak = time[data["demand"].values[data["balance_carrier"].values == name].sum(axis=0).argmax()]
            start = min(max(peak - WEEK / 2, time[0]), time[-1] - WEEK)
            week = dispatch(result, name, start=start, end=start + WEEK).update_layout(height=280)
            yield _plot("The week around its highest demand", week, level=4)
    if len(carriers) > MAX_CARRIERS:
        yield f"<p>The {len(carriers) - MAX_CARRIERS} smallest carriers are not shown.</p>"
    if (data["size"].values[data["role"].values == "storage"] > 0).any():
        yield _plot("Stores", storage_level(result))


def _extras(extras: Mapping[str, Any], currency: str | None) -> Iterator[str]:
    for heading, extra in extras.items():
        if isinstance(extra, pd.DataFrame):
            plain = isinstance(extra.index, pd.RangeIndex) and extra.index.name is None
            yield f"<h3>{escape(str(heading))}</h3>" + _table(extra if plain else extra.reset_index())
        else:
            # A plot that was made without a currency takes the report's.
            own = json.dumps(money(currency))[1:-1]
            yield _plot(str(heading), extra).replace(f"({money(None)}", f"({own}")


def _inputs(result: Result) -> Iterator[str]:
    data, time = result.dataset, result.dataset.indexes["time"]
    axis = f"{len(time):,} steps of {len(time) // data.attrs['period_length']} typical periods"
    if isinstance(time, pd.DatetimeIndex):
        axis = f"{len(time):,} steps from {time[0]:%Y-%m-%d %H:%M}"
    aim = "emissions, and then cost" if data.attrs["objective"] == "emissions" else "cost"
    yield (
        f"<p>The model minimises {aim} over {axis}, which stand for {result.hours:,.10g} hours. Purchases are paid off "
        f"at {100 * data.attrs['interest']:.4g} % interest. The results are as good as the inputs below.</p>"
    )
    yield (
        "<p>Inputs are in kW, kWh, m, m², °C, kg CO₂ and hours, and shares are fractions of 1. Prices and emissions "
        "of energy are for each kWh. <i>Invest</i> is a size that the model chooses: its cost is for each unit of "
        "size, and its lifetime is in years.</p>"
    )
    yield _folded("The inputs", result.inputs)


def _plot(heading: str, figure: Figure, level: int = 3) -> str:
    # No name can close the script element, as "<" never appears in it.
    content = figure.to_json().replace("<", "\\u003c")
    frame = f"<div class=plot style='height:{int(figure.layout.height or 420)}px'></div>"
    script = f"<script type=application/json>{content}</script>"
    return f"<figure><h{level}>{escape(heading)}</h{level}>{frame}{script}</figure>"


def _folded(heading: str, table: pd.DataFrame) -> str:
    return f"<details><summary>{escape(heading)}</summary>{_table(table)}</details>"


def _table(table: pd.DataFrame) -> str:
    cells = table.head(MAX_ROWS).map(lambda cell: summary.rounded(cell) if isinstance(cell, float) else str(cell))
    numeric = [
        all(FIGURE.fullmatch(cell) for cell in column) and name not in summary.NAME_COLUMNS
        for name, column in cells.items()
    ]
    figures = [" class=number" * each for each in numeric]

    def row(tag: str, texts: Any) -> str:
        return "<tr>" + "".join(f"<{tag}{kind}>{escape(str(text))}" for kind, text in zip(figures, texts, strict=True))

    body = "".join(row("td", each) for each in cells.itertuples(index=False, name=None))
    rest = f"<p>{len(table) - MAX_ROWS:,} more rows are in the saved result.</p>" if len(table) > MAX_ROWS else ""
    return f"<div class=table><table><thead>{row('th', cells.columns)}<tbody>{body}</table></div>{rest}"
