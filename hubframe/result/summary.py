"""A result at a glance, as text and as HTML."""

from __future__ import annotations

import contextlib
import html
import math
import textwrap
from typing import TYPE_CHECKING

import pandas as pd

from hubframe.core.errors import InputError

if TYPE_CHECKING:
    from hubframe.result.result import Result

MAX_ROWS = 20
MAX_COLUMNS = 8
NAME_COLUMNS = ("building", "component", "unit", "network", "category", "from", "to", "value")


def as_text(result: Result) -> str:
    lines = [f"{name:<16}{value}" for name, value in _headlines(result).items()]
    for title, table in tables(result).items():
        lines += ["", title, textwrap.indent(_aligned(table), "  ")]
    for warning in result.warnings:
        lines += ["", textwrap.fill(f"Warning: {warning}", 100)]
    return "\n".join(lines)


def as_html(result: Result) -> str:
    headlines = pd.DataFrame(_headlines(result).items())
    parts = [headlines.to_html(index=False, header=False, border=0)]
    parts += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in result.warnings]
    parts += [f"<h4>{title}</h4>{table.to_html(index=False, border=0)}" for title, table in tables(result).items()]
    return f"<div>{''.join(parts)}</div>"


def _headlines(result: Result) -> dict[str, str]:
    span = "a year" if result.dataset.attrs["years"] == 1 else f"over {result.hours:,.10g} h"
    lines = {"Cost": f"{result.cost:,.2f} {span}", "Emissions": f"{rounded(result.emissions)} kg CO2"}
    lines |= ({"Investment": rounded(result.investment)} if result.investment else {}) | shares(result)
    gap = "none, the answer is optimal" if result.gap == 0 else f"at most {100 * result.gap:.2g} % from the optimum"
    gap += ", for the assumptions that it settled on" * ("rounds" in result.dataset.attrs)
    return lines | {"Gap": gap if math.isfinite(result.gap) else "unknown, the answer is only feasible"}


def shares(result: Result) -> dict[str, str]:
    """Return the solar fraction and the autonomy in words, where the district has them."""
    found = {}
    for name, share in (("Solar fraction", result.solar_fraction), ("Autonomy", result.autonomy)):
        with contextlib.suppress(InputError):
            found[name] = f"{100 * share():.1f} %"
    return found


def tables(result: Result) -> dict[str, pd.DataFrame]:
    costs = result.costs.sum()
    costs = costs[costs != 0]
    money = [f"{value:,.2f}" for value in (*costs, result.cost)]
    every = {
        "Sizes": size_table(size_rows(result)),
        "Links": _links(result),
        "Costs": pd.DataFrame({"category": [*costs.index, "total"], "cost": money}),
    }
    return {title: table for title, table in every.items() if len(table)}


def size_rows(result: Result, *, chosen: bool | None = None) -> pd.DataFrame:
    """Return one row for each size and each single figure that is reported: all, or only those `chosen` or not."""
    data = result.dataset
    components = data[["owner", "name", "size", "unit", "role", "sizing"]].to_dataframe()
    components = components[components["role"] != "link"]
    parts = [components[~components["role"].isin(["demand", "limit"])]]
    for key, array in data.data_vars.items():
        if "unit" in array.attrs and array.dims == (f"{key}.component",):
            values = array.to_series()
            own = components.loc[values.index]
            parts.append(
                own.assign(
                    name=own["name"] + " " + array.attrs["name"].replace("_", " "),
                    size=values,
                    unit=array.attrs["unit"],
                )
            )
        elif array.attrs.get("design") and array.ndim == 2:  # a choice among options
            picked = array.to_series().loc[lambda values: values > 0.5]
            own = components.loc[picked.index.get_level_values(0)]
            parts.append(
                own.assign(
                    name=own["name"] + ": " + list(map(str, picked.index.get_level_values(1))), size=picked.to_numpy()
                )
            )
    rows = pd.concat(parts).rename(columns={"owner": "building", "name": "component"})
    rows = rows.iloc[components.index.get_indexer(rows.index).argsort(kind="stable")].reset_index(drop=True)
    if chosen is not None:
        rows = rows[((rows["sizing"] == "chosen") | (rows["role"] == "demand")) == chosen]
    return rows[["building", "component", "size", "unit"]]


def size_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each size; or a grid of buildings and components; or, past that, totals."""
    if len(rows) <= MAX_ROWS:
        return rows.assign(size=rows["size"].map(rounded))
    rows = rows.assign(heading=(rows["component"] + " (" + rows["unit"] + ")").str.removesuffix(" ()"))
    if rows["building"].nunique() <= MAX_ROWS and rows["heading"].nunique() <= MAX_COLUMNS:
        grid = rows.pivot_table("size", "building", "heading", aggfunc="sum", sort=False)
        grid = pd.concat([grid, grid.sum().to_frame("total").T])
        return grid.map(rounded).rename_axis(index="building", columns=None).reset_index()
    totals = rows.groupby(["component", "unit"], sort=False)["size"].agg(buildings="count", total="sum").reset_index()
    return _cut(totals[["component", "buildings", "total", "unit"]].assign(total=totals["total"].map(rounded)))


def _links(result: Result) -> pd.DataFrame:
    links = result.links.reset_index()
    built = links[links["built"]]
    totals = built.groupby("network", sort=False)[["length", "sent", "lost"]].sum(min_count=1)
    totals = totals.reindex(links["network"].unique(), fill_value=0).map(rounded)
    counts = links.groupby("network", sort=False)["built"].agg(["sum", "count"])
    totals.insert(0, "built", counts["sum"].astype(str) + " of " + counts["count"].astype(str))
    return _cut(
        totals.rename(columns={"length": "length (m)", "sent": "sent (kWh)", "lost": "lost (kWh)"}).reset_index()
    )


def _cut(table: pd.DataFrame) -> pd.DataFrame:
    if len(table) <= MAX_ROWS:
        return table
    rest = pd.DataFrame({table.columns[0]: [f"and {len(table) - MAX_ROWS:,} more"]})
    return pd.concat([table.head(MAX_ROWS).astype(str), rest]).fillna("")


def _aligned(table: pd.DataFrame) -> str:
    """Write names flush left and figures flush right."""
    columns = []
    for heading in table.columns:
        cells = [str(heading), *map(str, table[heading])]
        justify = str.ljust if heading in NAME_COLUMNS else str.rjust
        columns.append([justify(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def rounded(value: float) -> str:
    """Write a figure with the few digits that a reader needs."""
    if math.isnan(value):
        return "-"
    if abs(value) < 1:
        return f"{value + 0.0:.2g}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}"
