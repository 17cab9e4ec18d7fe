"""EPW, PVGIS and TMY3 files, read by pvlib, with each format's idea of an hour made explicit."""

from __future__ import annotations

import csv
import io
import re
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import HubframeWarning, InputError, import_extra
from hubframe.core.timeline import HOUR
from hubframe.io.files import FilePath, existing, read_bytes, unicode_mark
from hubframe.io.sheet import find_separator

# What can be real. The formats' codes for "missing", such as 99.9 and 9999, lie outside.
RANGES = {"temp_air": (-90, 70), "wind_speed": (0, 98), "ghi": (-10, 1500), "dni": (-10, 1500), "dhi": (-10, 1500)}
MAX_MISFIT = 0.1  # of the mean global irradiance; sound files are within 0.02
EPW_HEADER, EPW_COLUMNS, EPW_COLUMNS_READ = 8, 35, 22
OFFSET = re.compile(r"Irradiance Time Offset \(h\): *(-?[\d.]+)", re.I)


@dataclass(frozen=True)
class WeatherYear:
    """The hours of one year, from 1 January 00:00 on the file's clock.

    Attributes:
        hours: pvlib's columns, indexed by the start of each row's hour on that clock.
        clock: That clock's hours ahead of UTC.
        site_clock: The same for the site's standard time, if the file states it.
        sun_at: The hours from a row's start to the moment that its irradiance is centred on.
    """

    hours: pd.DataFrame
    latitude: float
    longitude: float
    altitude: float
    clock: float
    site_clock: float | None
    sun_at: float = 0.5

    @cached_property
    def sun(self) -> pd.DataFrame:
        moments = pd.DatetimeIndex(self.hours.index + (self.sun_at - self.clock) * HOUR).tz_localize("UTC")
        solar = import_extra("pvlib", "weather").solarposition
        return solar.get_solarposition(moments, self.latitude, self.longitude, self.altitude)

    @property
    def misfit(self) -> float:
        """How far the file is from ghi = dhi + dni * cos(zenith), in W/m2. A wrong clock shows here."""
        height = np.cos(np.radians(self.sun["apparent_zenith"].to_numpy())).clip(min=0)
        return float((self.hours["dhi"] + self.hours["dni"] * height - self.hours["ghi"]).abs().mean())


def read_year(path: FilePath) -> WeatherYear:
    """Read a weather file by its content, whatever its name ends in."""
    file, tools = existing(path), import_extra("pvlib.iotools", "weather")
    content = read_bytes(file)
    # Only numbers are read, so the code page of a place's name does not matter.
    text = content.decode(unicode_mark(content) or "utf-8", errors="replace").rstrip("\x1a").replace("\u2212", "-")
    lines = text.splitlines() if text.lstrip().startswith("{") else _as_published(text)
    text, start = "\n".join(lines) + "\n", " ".join(lines[:2]).lower().lstrip()
    readers = {"location": _epw, "latitude (decimal": _pvgis_csv, "{": _pvgis_json}
    read = next((each for mark, each in readers.items() if start.startswith(mark)), None)
    if read is None and "date (mm/dd/yyyy)" not in start:
        raise InputError(
            f"{file} is no EPW, PVGIS or TMY3 file as it is published. Give the original; "
            "for a table of your own, use read_series."
        )
    try:
        year = (read or _tmy3)(text, tools)
        year = replace(year, hours=year.hours[list(RANGES)].apply(pd.to_numeric, errors="coerce"))
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        reason = str(error).strip().splitlines()[0][:120]
        raise InputError(
            f"{file} is cut short, edited, or no typical year ({reason}). Give the file as it was published."
        ) from None
    _check(year, file)
    year = replace(year, hours=year.hours.clip(lower=pd.Series(0.0, list(RANGES)[1:]).reindex(list(RANGES)), axis=1))
    if read is _epw and re.search("ECMWF|PVGIS|Irradiance Time Offset", "".join(lines[:EPW_HEADER]), re.I):
        # PVGIS names the site's zone, but has written its rows in UTC. Its older files state no offset.
        offsets = [year.sun_at] if OFFSET.search(text[:20_000]) else [year.sun_at, 0.0]
        readings = (replace(year, clock=clock, sun_at=at) for clock in (year.clock, 0.0) for at in offsets)
        year = min(readings, key=lambda each: each.misfit)
    if doubt := _doubt(year):
        warnings.warn(f"{file}: {doubt}", HubframeWarning, stacklevel=3)
    return year


def _doubt(year: WeatherYear) -> str | None:
    """Say how the irradiance fails to fit the sun, if it does."""
    if any(replace(year, clock=year.clock + shift).misfit < 0.8 * year.misfit for shift in (-1, 1)):
        return "its irradiance fits the sun better an hour earlier or later. Check its zone and longitude."
    if year.misfit > MAX_MISFIT * year.hours["ghi"].mean():
        return (
            f"its direct and diffuse light miss the global by {year.misfit:.0f} W/m2 in the mean, so irradiance on "
            "a plane will be wrong. Check those columns, its zone, and the signs of its latitude and longitude."
        )
    return None


def _as_published(text: str) -> list[str]:
    """Undo what a spreadsheet does on saving: other separators, decimal commas, quotes and padding."""
    separator = find_separator(text)
    try:
        rows = list(csv.reader(text.splitlines(), delimiter=separator))
    except csv.Error:
        return []
    lines = (",".join(cell.strip().replace(",", " " if separator == "," else ".") for cell in row) for row in rows)
    return [line.rstrip(",") for line in lines if line.strip(",") and not line.startswith("sep=")]


def _epw(text: str, tools: Any) -> WeatherYear:
    lines = text.splitlines()
    # Older files have fewer columns, and blank ones at the end have been stripped.
    rows = (
        row + "," * (EPW_COLUMNS - 1 - row.count(",")) if row.count(",") >= EPW_COLUMNS_READ - 1 else row
        for row in lines[EPW_HEADER:]
    )
    hours, site = tools.read_epw(io.StringIO("\n".join([*lines[:EPW_HEADER], *rows])))
    # A row is the hour that ends at its stamp. PVGIS states when, counted from that end, it looked at the sky.
    stated = OFFSET.search(text[:20_000])
    return _at_site(hours.tz_localize(None), site, 1 + float(stated[1]) if stated else 0.5)


def _tmy3(text: str, tools: Any) -> WeatherYear:
    hours, site = tools.read_tmy3(io.StringIO(text))
    return _at_site(hours.tz_localize(None).shift(-1, freq="h"), site, 0.5)


def _at_site(hours: pd.DataFrame, site: dict[str, float], sun_at: float) -> WeatherYear:
    return WeatherYear(hours, site["latitude"], site["longitude"], site["altitude"], site["TZ"], site["TZ"], sun_at)


def _pvgis_csv(text: str, tools: Any) -> WeatherYear:
    hours, about = tools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    return _in_utc(hours, about["inputs"], about["inputs"].get("irradiance time offset", 0.0))


def _pvgis_json(text: str, tools: Any) -> WeatherYear:
    hours, about = tools.read_pvgis_tmy(io.StringIO(text), pvgis_format="json")
    site = about["inputs"]["location"]
    return _in_utc(hours, site, site.get("irradiance_time_offset", 0.0))


def _in_utc(hours: pd.DataFrame, site: dict[str, float], sun_at: float) -> WeatherYear:
    return WeatherYear(hours.tz_localize(None), site["latitude"], site["longitude"], site["elevation"], 0, None, sun_at)


def _check(year: WeatherYear, file: Path) -> None:
    stamps = pd.DatetimeIndex(year.hours.index)
    if len(stamps) not in (8760, 8784):
        raise InputError(f"{file} has {len(stamps):,} rows of weather. Give one whole year, hour by hour.")
    if not (
        abs(year.latitude) <= 90
        and abs(year.longitude) <= 180
        and abs(year.clock) <= 14
        and -500 <= year.altitude <= 9000
    ):
        raise InputError(f"{file}: its latitude, longitude, zone or altitude is out of range. Correct its first lines.")
    due = pd.date_range("2001" if len(stamps) == 8760 else "2004", periods=len(stamps), freq="h")
    # pvlib stamps the last hour of a February from a leap year as the 29th.
    days = np.minimum(stamps.day, due.days_in_month)
    if (astray := (stamps.month != due.month) | (days != due.day) | (stamps.hour != due.hour)).any():
        raise InputError(f"{file}: the row for {due[astray][0]:%d %B %H:%M} is missing or out of order. Put it back.")
    for name, (low, high) in RANGES.items():
        if (bad := ~year.hours[name].between(low, high).to_numpy()).any():
            raise InputError(
                f"{file}: {name} is {year.hours[name][bad].iloc[0]:g} in the hour from {due[bad][0]:%d %B %H:%M}, "
                f"which is missing or cannot be ({bad.sum():,} such hours). Fill them, or use another file."
            )
