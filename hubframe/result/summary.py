"""A short summary of a result's dataset, as text and as HTML."""

from __future__ import annotations

import contextlib
import html
import math
import textwrap

import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError
from hubframe.result import totals
from hubframe.result.links import energy_fed_in, link_table
from hubframe.result.shares import autonomy, solar_fraction

MAX_ROWS = 20
MAX_COLUMNS = 8
LINE_WIDTH = 100
TEXT_COLUMNS = ("building", "component", "unit", "network", "category", "from", "to", "value")


def as_text(dataset: xr.Dataset) -> str:
    lines = [f"{name:<16}{value}" for name, value in _headlines(dataset).items()]
    for title, table in summary_tables(dataset).items():
        lines += ["", title, textwrap.indent(_aligned(table), "  ")]
    for warning in dataset.attrs["warnings"]:
        lines += ["", textwrap.fill(f"Warning: {warning}", LINE_WIDTH)]
    return "\n".join(lines)


def as_html(dataset: xr.Dataset) -> str:
    headlines = pd.DataFrame(_headlines(dataset).items())
    parts = [headlines.to_html(index=False, header=False, border=0)]
    for warning in dataset.attrs["warnings"]:
        parts.append(f"<p><b>Warning:</b> {html.escape(warning)}</p>")
    for title, table in summary_tables(dataset).items():
        parts.append(f"<h4>{title}</h4>{table.to_html(index=False, border=0)}")
    return f"<div>{''.join(parts)}</div>"


def _headlines(dataset: xr.Dataset) -> dict[str, str]:
    span = "a year" if dataset.attrs["years"] == 1 else f"over {totals.hours(dataset):,.10g} h"
    headlines = {
        "Cost": f"{totals.cost(dataset):,.2f} {span}",
        "Emissions": f"{format_number(totals.emissions(dataset))} kg CO2",
    }
    if investment := totals.investment(dataset):
        headlines["Investment"] = format_number(investment)
    headlines |= share_texts(dataset)
    headlines["Gap"] = _gap_text(dataset)
    return headlines


def _gap_text(dataset: xr.Dataset) -> str:
    gap = float(dataset.attrs["gap"])
    if not math.isfinite(gap):
        return "unknown, the answer is only feasible"
    text = "none, the answer is optimal" if gap == 0 else f"at most {100 * gap:.2g} % from the optimum"
    if "rounds" in dataset.attrs:
        text += ", for the assumptions of the last round"
    return text


def share_texts(dataset: xr.Dataset) -> dict[str, str]:
    """Return the solar fraction and the autonomy as percentages, if they are defined for the district."""
    texts = {}
    for name, compute_share in (("Solar fraction", solar_fraction), ("Autonomy", autonomy)):
        with contextlib.suppress(InputError):
            share = compute_share(dataset, carriers=(), building=None)
            texts[name] = f"{100 * share:.1f} %"
    return texts


def summary_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tables of sizes, links and costs that are not empty."""
    tables = {
        "Sizes": size_table(size_rows(dataset)),
        "Links": network_table(dataset),
        "Costs": _cost_table(dataset),
    }
    return {title: table for title, table in tables.items() if len(table)}


def size_rows(dataset: xr.Dataset, *, chosen: bool | None = None) -> pd.DataFrame:
    """Return a row for each size and each scalar report. `chosen` keeps only the optimised rows, or only the rest."""
    components = dataset[["owner", "name", "size", "unit", "role", "sizing"]].to_dataframe()
    components = components[components["role"] != "link"]
    parts = [components[~components["role"].isin(["demand", "limit"])]]
    for key, array in dataset.data_vars.items():
        if "unit" in array.attrs and array.dims == (f"{key}.component",):
            parts.append(_report_rows(components, array))
        elif array.attrs.get("design") and array.ndim == 2:
            parts.append(_option_rows(components, array))
    rows = pd.concat(parts).rename(columns={"owner": "building", "name": "component"})
    component_order = components.index.get_indexer(rows.index).argsort(kind="stable")
    rows = rows.iloc[component_order].reset_index(drop=True)
    if chosen is not None:
        is_chosen = (rows["sizing"] == "chosen") | (rows["role"] == "demand")
        rows = rows[is_chosen == chosen]
    return rows[["building", "component", "size", "unit"]]


def _report_rows(components: pd.DataFrame, report: xr.DataArray) -> pd.DataFrame:
    """Return the rows of a report that has one value for each component, such as a tank's volume."""
    values = report.to_series()
    rows = components.loc[values.index]
    report_name = report.attrs["name"].replace("_", " ")
    return rows.assign(name=rows["name"] + " " + report_name, size=values, unit=report.attrs["unit"])


def _option_rows(components: pd.DataFrame, choice: xr.DataArray) -> pd.DataFrame:
    """Return a row for each selected option of a design choice."""
    values = choice.to_series()
    selected = values[values > 0.5]
    rows = components.loc[selected.index.get_level_values(0)]
    options = [str(option) for option in selected.index.get_level_values(1)]
    return rows.assign(name=rows["name"] + ": " + options, size=selected.to_numpy())


def size_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the most detailed table that fits: all rows, a grid of buildings and components, or totals."""
    if len(rows) <= MAX_ROWS:
        return rows.assign(size=rows["size"].map(format_number))
    headings = rows["component"] + " (" + rows["unit"] + ")"
    rows = rows.assign(heading=headings.str.removesuffix(" ()"))
    if rows["building"].nunique() <= MAX_ROWS and rows["heading"].nunique() <= MAX_COLUMNS:
        grid = rows.pivot_table("size", "building", "heading", aggfunc="sum", sort=False)
        grid = pd.concat([grid, grid.sum().to_frame("total").T])
        return grid.map(format_number).rename_axis(index="building", columns=None).reset_index()
    by_component = rows.groupby(["component", "unit"], sort=False)["size"]
    table = by_component.agg(buildings="count", total="sum").reset_index()
    table["total"] = table["total"].map(format_number)
    return _truncated(table[["component", "buildings", "total", "unit"]])


def network_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return the totals of each network's built links. "sent" is the energy that enters the network."""
    links = link_table(dataset).reset_index()
    built = links[links["built"]]
    table = built.groupby("network", sort=False)[["length", "lost"]].sum(min_count=1)
    table.insert(1, "sent", energy_fed_in(dataset).reindex(table.index))
    table = table.reindex(links["network"].unique(), fill_value=0).map(format_number)
    counts = links.groupby("network", sort=False)["built"].agg(["sum", "count"])
    table.insert(0, "built", counts["sum"].astype(str) + " of " + counts["count"].astype(str))
    table = table.rename(columns={"length": "length (m)", "sent": "sent (kWh)", "lost": "lost (kWh)"})
    return _truncated(table.reset_index())


def _cost_table(dataset: xr.Dataset) -> pd.DataFrame:
    costs = totals.cost_table(dataset).sum()
    costs = costs[costs != 0]
    amounts = [f"{amount:,.2f}" for amount in (*costs, totals.cost(dataset))]
    return pd.DataFrame({"category": [*costs.index, "total"], "cost": amounts})


def _truncated(table: pd.DataFrame) -> pd.DataFrame:
    if len(table) <= MAX_ROWS:
        return table
    last_row = pd.DataFrame({table.columns[0]: [f"and {len(table) - MAX_ROWS:,} more"]})
    return pd.concat([table.head(MAX_ROWS).astype(str), last_row]).fillna("")


def _aligned(table: pd.DataFrame) -> str:
    """Align text to the left and numbers to the right."""
    columns = []
    for heading in table.columns:
        cells = [str(heading), *map(str, table[heading])]
        width = max(map(len, cells))
        justify = str.ljust if heading in TEXT_COLUMNS else str.rjust
        columns.append([justify(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def format_number(value: float) -> str:
    """Format a number with only the digits that a reader needs."""
    if math.isnan(value):
        return "-"
    if abs(value) < 1:
        return f"{value + 0.0:.2g}"  # adding 0.0 turns -0.0 into 0.0
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}"
