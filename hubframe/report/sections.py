"""The sections of the report. Each one yields pieces of HTML."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from hubframe.report.markup import collapsed_table_html, plot_html, table_html
from hubframe.report.operation import dispatch, load_duration, storage_level
from hubframe.report.pipe_plan import pipe_map, pipe_vertices
from hubframe.report.structure import district_graph, district_map
from hubframe.report.style import Figure, currency_text, span_text
from hubframe.report.totals import cost_breakdown, sankey
from hubframe.result import summary
from hubframe.result.result import Result

MAX_CARRIERS = 12
MAX_OPEN_ROWS = 30  # a longer table of costs is collapsed
WEEK = pd.Timedelta(days=7)
LONG_SPAN = 8 * WEEK  # a longer span is shown as daily means, plus its peak week
NEW_PLANT_HEADING = "What to build"
EXISTING_PLANT_HEADING = "What exists: plant and connections (peak use if the size is unlimited)"


def report_sections(result: Result, currency: str | None, extras: Mapping[str, Any]) -> dict[str, str]:
    """Return the HTML of each section that is not empty, by heading."""
    sections = {
        "Design": _design(result),
        "Energy": _energy(result),
        "Costs": _costs(result, currency),
        "Operation": _operation(result),
        "Further results": _extras(extras, currency),
        "Inputs and method": _inputs(result),
    }
    bodies = {heading: "\n".join(pieces) for heading, pieces in sections.items()}
    return {heading: body for heading, body in bodies.items() if body}


def _design(result: Result) -> Iterator[str]:
    dataset = result.dataset
    yield from _sizes(NEW_PLANT_HEADING, summary.size_rows(dataset, chosen=True))
    yield from _sizes(EXISTING_PLANT_HEADING, summary.size_rows(dataset, chosen=False))
    yield from _networks(result)
    has_positions = not np.isnan(dataset["x"].values).any()
    if dataset.sizes["building"] > 1 and (dataset.sizes["link"] or has_positions):
        yield plot_html("The district", district_map(result))
    if len(pipe_vertices(dataset)):
        yield plot_html("The heat network", pipe_map(result))
    if dataset.sizes["port"]:
        yield plot_html("How the plant is connected", district_graph(result))


def _sizes(heading: str, rows: pd.DataFrame) -> Iterator[str]:
    if not len(rows):
        return
    table = summary.size_table(rows)
    yield f"<h3>{heading}</h3>" + table_html(table)
    shows_only_totals = "buildings" in table
    if shows_only_totals:
        yield collapsed_table_html("Each building's sizes", rows)


def _networks(result: Result) -> Iterator[str]:
    networks = summary.network_table(result.dataset)
    if not len(networks):
        return
    yield "<h3>Networks</h3>" + table_html(networks)
    links = result.links.reset_index().query("built")[["network", "a", "b", "length", "size"]]
    headings = {"a": "from", "b": "to", "length": "length (m)", "size": "size (kW)"}
    yield collapsed_table_html("Each link that is built", links.rename(columns=headings))


def _energy(result: Result) -> Iterator[str]:
    if result.dataset["flow"].values.any():
        yield plot_html(f"Energy flows in {span_text(result).removeprefix('in ')}", sankey(result))
    if result.dataset["demand"].values.any():
        yield plot_html("Load duration", load_duration(result))


def _costs(result: Result, currency: str | None) -> Iterator[str]:
    dataset = result.dataset
    if result.costs.to_numpy().any():
        yield plot_html("Cost by component", cost_breakdown(result, currency=currency))
    unit = f" ({currency})" if currency else ""
    cost_heading = f"cost {span_text(result)}{unit}"
    by_category = result.costs.sum().rename({"investment": "annuity of the investment"})
    by_category = pd.concat([by_category[by_category != 0], pd.Series({"total": result.cost})])
    yield table_html(by_category.rename_axis("category").reset_index(name=cost_heading))

    columns = {
        f"investment at the outset{unit}": dataset["investment"].values,
        cost_heading: dataset["cost"].sum("category").values,
        f"kg CO₂ {span_text(result)}": dataset["emissions"].values,
    }
    owners = dataset["owner"].values
    components = np.where(dataset["role"] == "link", owners, dataset["name"])
    for grouping, names in (("component", components), ("building", owners)):
        table = pd.DataFrame(columns).groupby(names, sort=False).sum()
        table = table.loc[table.any(axis=1)].rename_axis(grouping).reset_index()
        if len(table) > MAX_OPEN_ROWS:
            yield collapsed_table_html(f"By {grouping}", table)
        elif len(table) > 1:
            yield f"<h3>By {grouping}</h3>" + table_html(table)


def _operation(result: Result) -> Iterator[str]:
    dataset = result.dataset
    port_supply = pd.Series(dataset["flow"].values.clip(min=0) @ dataset["weight"].values)
    supply = port_supply.groupby(dataset["port_carrier"].values).sum()
    demand_carriers = set(dataset["balance_carrier"].values[dataset["demand"].values.any(axis=1)])
    carriers = sorted(supply.index[supply > 0], key=lambda carrier: (carrier not in demand_carriers, -supply[carrier]))
    time = dataset.indexes["time"]
    is_long = isinstance(time, pd.DatetimeIndex) and time[-1] - time[0] > LONG_SPAN
    by_day = is_long and dataset["duration"].max() < 24
    for carrier in carriers[:MAX_CARRIERS]:
        heading = carrier.replace("_", " ")
        heading = heading[:1].upper() + heading[1:]
        yield plot_html(heading, dispatch(result, carrier, step_hours=24 if by_day else None))
        if by_day and carrier in demand_carriers:
            yield plot_html("The week around its highest demand", _peak_week(result, carrier), level=4)
    if len(carriers) > MAX_CARRIERS:
        yield f"<p>The {len(carriers) - MAX_CARRIERS} smallest carriers are not shown.</p>"
    store_sizes = dataset["size"].values[dataset["role"].values == "storage"]
    if (store_sizes > 0).any():
        yield plot_html("Stores", storage_level(result))


def _peak_week(result: Result, carrier: str) -> Figure:
    dataset = result.dataset
    time = dataset.indexes["time"]
    demand = dataset["demand"].values[dataset["balance_carrier"].values == carrier].sum(axis=0)
    start = max(time[demand.argmax()] - WEEK / 2, time[0])
    start = min(start, time[-1] - WEEK)
    return dispatch(result, carrier, start=start, end=start + WEEK).update_layout(height=280)


def _extras(extras: Mapping[str, Any], currency: str | None) -> Iterator[str]:
    for heading, extra in extras.items():
        if isinstance(extra, pd.DataFrame):
            has_default_index = isinstance(extra.index, pd.RangeIndex) and extra.index.name is None
            table = extra if has_default_index else extra.reset_index()
            yield f"<h3>{escape(str(heading))}</h3>" + table_html(table)
        else:
            # A plot that was made without a currency gets the report's currency.
            currency_in_json = json.dumps(currency_text(currency))[1:-1]
            yield plot_html(str(heading), extra).replace(f"({currency_text(None)}", f"({currency_in_json}")


def _inputs(result: Result) -> Iterator[str]:
    attributes = result.dataset.attrs
    time = result.dataset.indexes["time"]
    if isinstance(time, pd.DatetimeIndex):
        steps = f"{len(time):,} steps from {time[0]:%Y-%m-%d %H:%M}"
    else:
        steps = f"{len(time):,} steps of {len(time) // attributes['period_length']} typical periods"
    objective = "emissions, and then cost" if attributes["objective"] == "emissions" else "cost"
    yield (
        f"<p>The model minimises {objective} over {steps}, which stand for {result.hours:,.10g} hours. Purchases are "
        f"paid off at {100 * attributes['interest']:.4g} % interest. The results are as good as the inputs below.</p>"
    )
    yield (
        "<p>Inputs are in kW, kWh, m, m², °C, kg CO₂ and hours, and shares are fractions of 1. Prices and emissions "
        "of energy are for each kWh. <i>Invest</i> is a size that the model chooses: its cost is for each unit of "
        "size, and its lifetime is in years.</p>"
    )
    yield collapsed_table_html("The inputs", result.inputs)
