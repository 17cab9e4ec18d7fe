"""Read EPW, PVGIS and TMY3 files with pvlib, and record how each format defines its hours."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.errors import HubframeWarning, InputError, import_extra
from hubframe.core.timeline import HOUR
from hubframe.io.encoding import detect_unicode
from hubframe.io.files import FilePath, existing_file, read_bytes
from hubframe.io.sheet_files import find_separator

# The formats' codes for "missing", such as 99.9 and 9999, lie outside these ranges.
VALID_RANGES = {
    "temp_air": (-90, 70),
    "wind_speed": (0, 98),
    "ghi": (-10, 1500),
    "dni": (-10, 1500),
    "dhi": (-10, 1500),
}
LOWER_BOUNDS = pd.Series({"temp_air": np.nan, "wind_speed": 0.0, "ghi": 0.0, "dni": 0.0, "dhi": 0.0})
MAX_CLOSURE_ERROR = 0.1  # as a share of the mean global irradiance; correct files are within 0.02
BETTER_FIT = 0.8  # a clock shift that reduces the closure error to this share shows a wrong time zone
MID_HOUR = 0.5
EPW_HEADER_LINES = 8
EPW_COLUMNS = 35
EPW_REQUIRED_COLUMNS = 22
HEADER_CHARACTERS = 20_000
STATED_OFFSET = re.compile(r"Irradiance Time Offset \(h\): *(-?[\d.]+)", re.I)
PVGIS_SIGNATURE = re.compile("ECMWF|PVGIS|Irradiance Time Offset", re.I)


@dataclass(frozen=True)
class WeatherYear:
    """The hours of one year, from 1 January 00:00 on the file's clock.

    Attributes:
        hours: pvlib's columns, indexed by the start of each row's hour on that clock.
        utc_offset: How far that clock is ahead of UTC. [h]
        site_utc_offset: How far the site's standard time is ahead of UTC, if the file states it. [h]
        irradiance_offset: The time from the start of a row to the moment that its irradiance is centred on. [h]
    """

    hours: pd.DataFrame
    latitude: float
    longitude: float
    altitude: float
    utc_offset: float
    site_utc_offset: float | None
    irradiance_offset: float = MID_HOUR

    @cached_property
    def solar_position(self) -> pd.DataFrame:
        shift = (self.irradiance_offset - self.utc_offset) * HOUR
        times = pd.DatetimeIndex(self.hours.index + shift).tz_localize("UTC")
        pvlib = import_extra("pvlib", "weather")
        return pvlib.solarposition.get_solarposition(times, self.latitude, self.longitude, self.altitude)

    @property
    def closure_error(self) -> float:
        """The mean absolute error of ghi = dhi + dni * cos(zenith), in W/m2. A wrong clock makes it large."""
        cos_zenith = np.cos(np.radians(self.solar_position["apparent_zenith"].to_numpy())).clip(min=0)
        error = self.hours["dhi"] + self.hours["dni"] * cos_zenith - self.hours["ghi"]
        return float(error.abs().mean())


def read_year(path: FilePath) -> WeatherYear:
    """Read a weather file. Its content decides the format, not its extension."""
    file = existing_file(path)
    iotools = import_extra("pvlib.iotools", "weather")
    lines = _read_lines(file)
    text = "\n".join(lines) + "\n"
    parse = _select_parser(lines, file)
    try:
        year = parse(text, iotools)
        year = replace(year, hours=year.hours[list(VALID_RANGES)].apply(pd.to_numeric, errors="coerce"))
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        reason = str(error).strip().splitlines()[0][:120]
        raise InputError(
            f"{file} is cut short, edited, or not a typical year ({reason}). Give the file as it was published."
        ) from None
    _check_year(year, file)
    year = replace(year, hours=year.hours.clip(lower=LOWER_BOUNDS, axis=1))
    if parse is _parse_epw and PVGIS_SIGNATURE.search("".join(lines[:EPW_HEADER_LINES])):
        year = _with_best_clock(year, offset_is_stated=_stated_offset(text) is not None)
    if problem := _irradiance_problem(year):
        warnings.warn(f"{file}: {problem}", HubframeWarning, stacklevel=3)
    return year


def _read_lines(file: Path) -> list[str]:
    content = read_bytes(file)
    # Only numbers are read, so the code page of a place name does not matter.
    text = content.decode(detect_unicode(content) or "utf-8", errors="replace")
    text = text.rstrip("\x1a").replace("\u2212", "-")
    is_json = text.lstrip().startswith("{")
    return text.splitlines() if is_json else _undo_spreadsheet_changes(text)


def _undo_spreadsheet_changes(text: str) -> list[str]:
    """Undo what a spreadsheet program does when it saves: other separators, decimal commas, quotes and padding."""
    separator = find_separator(text)
    try:
        rows = list(csv.reader(text.splitlines(), delimiter=separator))
    except csv.Error:
        return []
    comma_replacement = " " if separator == "," else "."
    lines = []
    for row in rows:
        line = ",".join(cell.strip().replace(",", comma_replacement) for cell in row).rstrip(",")
        if line and not line.startswith("sep="):
            lines.append(line)
    return lines


def _select_parser(lines: list[str], file: Path) -> Callable[[str, Any], WeatherYear]:
    start = " ".join(lines[:2]).lower().lstrip()
    if start.startswith("location"):
        return _parse_epw
    if start.startswith("latitude (decimal"):
        return _parse_pvgis_csv
    if start.startswith("{"):
        return _parse_pvgis_json
    if "date (mm/dd/yyyy)" in start:
        return _parse_tmy3
    raise InputError(
        f"{file} is no EPW, PVGIS or TMY3 file in its published form. Give the original file. "
        "For a table of your own, use read_series."
    )


def _parse_epw(text: str, iotools: Any) -> WeatherYear:
    lines = text.splitlines()
    rows = [_padded_epw_row(row) for row in lines[EPW_HEADER_LINES:]]
    hours, site = iotools.read_epw(io.StringIO("\n".join(lines[:EPW_HEADER_LINES] + rows)))
    # A row is the hour that ends at its timestamp. PVGIS counts its irradiance offset from that end.
    offset_from_end = _stated_offset(text)
    irradiance_offset = MID_HOUR if offset_from_end is None else 1 + offset_from_end
    return _year_in_site_time(hours.tz_localize(None), site, irradiance_offset)


def _padded_epw_row(row: str) -> str:
    """Add empty columns: older files have fewer, and empty ones at the end have been stripped."""
    column_count = row.count(",") + 1
    if column_count < EPW_REQUIRED_COLUMNS:
        return row
    return row + "," * (EPW_COLUMNS - column_count)


def _stated_offset(text: str) -> float | None:
    match = STATED_OFFSET.search(text[:HEADER_CHARACTERS])
    return float(match[1]) if match else None


def _parse_tmy3(text: str, iotools: Any) -> WeatherYear:
    hours, site = iotools.read_tmy3(io.StringIO(text))
    return _year_in_site_time(hours.tz_localize(None).shift(-1, freq="h"), site, MID_HOUR)


def _parse_pvgis_csv(text: str, iotools: Any) -> WeatherYear:
    hours, metadata = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    site = metadata["inputs"]
    return _year_in_utc(hours, site, site.get("irradiance time offset", 0.0))


def _parse_pvgis_json(text: str, iotools: Any) -> WeatherYear:
    hours, metadata = iotools.read_pvgis_tmy(io.StringIO(text), pvgis_format="json")
    site = metadata["inputs"]["location"]
    return _year_in_utc(hours, site, site.get("irradiance_time_offset", 0.0))


def _year_in_site_time(hours: pd.DataFrame, site: dict[str, float], irradiance_offset: float) -> WeatherYear:
    location = (site["latitude"], site["longitude"], site["altitude"])
    return WeatherYear(
        hours, *location, utc_offset=site["TZ"], site_utc_offset=site["TZ"], irradiance_offset=irradiance_offset
    )


def _year_in_utc(hours: pd.DataFrame, site: dict[str, float], irradiance_offset: float) -> WeatherYear:
    hours = hours.tz_localize(None)
    location = (site["latitude"], site["longitude"], site["elevation"])
    return WeatherYear(hours, *location, utc_offset=0, site_utc_offset=None, irradiance_offset=irradiance_offset)


def _with_best_clock(year: WeatherYear, *, offset_is_stated: bool) -> WeatherYear:
    """An EPW file from PVGIS names the site's zone but may be in UTC. Choose the clock that fits the sun best."""
    irradiance_offsets = [year.irradiance_offset]
    if not offset_is_stated:  # as in older files
        irradiance_offsets.append(0.0)
    candidates = (
        replace(year, utc_offset=utc_offset, irradiance_offset=irradiance_offset)
        for utc_offset, irradiance_offset in product((year.utc_offset, 0.0), irradiance_offsets)
    )
    return min(candidates, key=lambda candidate: candidate.closure_error)


def _irradiance_problem(year: WeatherYear) -> str | None:
    """Return a warning if the irradiance does not fit the position of the sun."""
    error = year.closure_error
    for shift in (-1, 1):
        if replace(year, utc_offset=year.utc_offset + shift).closure_error < BETTER_FIT * error:
            return "its irradiance fits the sun better an hour earlier or later. Check its zone and longitude."
    if error > MAX_CLOSURE_ERROR * year.hours["ghi"].mean():
        return (
            f"its direct plus diffuse irradiance differs from the global irradiance by {error:.0f} W/m2 on average, "
            "so the irradiance on a plane will be wrong. Check those columns, its zone, and the signs of its "
            "latitude and longitude."
        )
    return None


def _check_year(year: WeatherYear, file: Path) -> None:
    times = pd.DatetimeIndex(year.hours.index)
    if len(times) not in (8760, 8784):
        raise InputError(f"{file} has {len(times):,} rows of weather. Give one whole year, hour by hour.")
    is_on_earth = abs(year.latitude) <= 90 and abs(year.longitude) <= 180 and -500 <= year.altitude <= 9000
    if not (is_on_earth and abs(year.utc_offset) <= 14):
        raise InputError(f"{file}: its latitude, longitude, zone or altitude is out of range. Correct its first lines.")
    expected = pd.date_range("2001" if len(times) == 8760 else "2004", periods=len(times), freq="h")
    # If February comes from a leap year, pvlib dates its last hour the 29th.
    days = np.minimum(times.day, expected.days_in_month)
    is_misplaced = (times.month != expected.month) | (days != expected.day) | (times.hour != expected.hour)
    if is_misplaced.any():
        hour = expected[is_misplaced][0]
        raise InputError(f"{file}: the row for {hour:%d %B %H:%M} is missing or out of order. Restore it.")
    for name, (lower, upper) in VALID_RANGES.items():
        is_invalid = ~year.hours[name].between(lower, upper).to_numpy()
        if is_invalid.any():
            value = year.hours[name][is_invalid].iloc[0]
            raise InputError(
                f"{file}: {name} is {value:g} in the hour from {expected[is_invalid][0]:%d %B %H:%M}, which is "
                f"missing or impossible ({is_invalid.sum():,} such hours). Fill them, or use another file."
            )
