"""A year of weather, laid onto a district's time axis."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubframe.core.errors import InputError, import_extra
from hubframe.core.timeline import HOUR, Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io.files import FilePath
from hubframe.io.regrid import calendar, edges_of, overlaps
from hubframe.io.weather_files import WeatherYear, read_year

SKIES = ("perez", "haydavies", "isotropic")


class Weather:
    """Mean weather in each step of a time axis. `read_weather` makes it.

    Attributes:
        temperature: Of the air, in degrees C.
        wind_speed: m/s, at the height of the file (usually 10 m).
        global_horizontal: W/m2.
        diffuse_horizontal: W/m2.
        direct_normal: W/m2.
        latitude: Degrees north.
        longitude: Degrees east.
    """

    def __init__(self, year: WeatherYear, timeline: Timeline, utc_offset: float) -> None:
        edges = edges_of(timeline)
        in_utc = edges - utc_offset * HOUR if edges.tz is None else edges.tz_convert(None)
        on_clock = in_utc + year.clock * HOUR
        hours = pd.date_range(on_clock[0].floor("h") - 2 * HOUR, on_clock[-1].ceil("h") + 2 * HOUR, freq="h")
        # The day of a leap year; where the file has no 29 February, the 28th is used twice.
        day = np.asarray(hours.dayofyear - 1 + (~hours.is_leap_year & (hours.month > 2)))
        day = day - (day >= 59) if len(year.hours) == 8760 else day
        self._year, self._index, self._rows = year, timeline.index, (24 * day + np.asarray(hours.hour))[:-1]
        self._old, self._new = np.arange(len(hours), dtype=float), np.asarray((on_clock - hours[0]) / HOUR)
        self.latitude, self.longitude = year.latitude, year.longitude
        self.temperature = self._laid(year.hours["temp_air"], "temperature", 0.5)
        self.wind_speed = self._laid(year.hours["wind_speed"], "wind_speed", 0.5)
        self.global_horizontal = self._laid(year.hours["ghi"], "global_horizontal", year.sun_at)
        self.diffuse_horizontal = self._laid(year.hours["dhi"], "diffuse_horizontal", year.sun_at)
        self.direct_normal = self._laid(year.hours["dni"], "direct_normal", year.sun_at)

    def irradiance(self, *, tilt: float, azimuth: float, albedo: float = 0.2, sky: str = "perez") -> pd.Series:
        """Return W/m2 on a plane. It is worked out for the file's own hours, and then averaged over the steps.

        Args:
            tilt: Degrees from the horizontal.
            azimuth: The way it faces, in degrees from north: 90 is east, and 180 south.
            albedo: The share of light that the ground reflects.
            sky: The model of diffuse light: "perez", "haydavies" or "isotropic".
        """
        if sky not in SKIES:
            raise InputError(f"irradiance: sky is {sky!r}. Choose from {', '.join(SKIES)}.")
        model, sun = import_extra("pvlib", "weather").irradiance, self._year.sun
        hours = self._year.hours.set_axis(sun.index)
        parts = model.get_total_irradiance(
            number(tilt, Limits(at_least=0, at_most=90, note="degrees"), "irradiance: tilt"),
            number(azimuth, Limits(at_least=0, at_most=360, note="south is 180"), "irradiance: azimuth"),
            sun["apparent_zenith"],
            sun["azimuth"],
            *(hours[name] for name in ("dni", "ghi", "dhi")),
            dni_extra=model.get_extra_radiation(sun.index),
            albedo=number(albedo, Limits(at_least=0, at_most=1), "irradiance: albedo"),
            model=sky,
        )
        # An hour of dawn has light although the sun is down at its middle, where the sky models give none.
        even = model.isotropic(tilt, hours["dhi"])
        diffuse = parts["poa_sky_diffuse"].where(sun["apparent_zenith"] < 90).fillna(even)
        return self._laid(parts["poa_direct"] + parts["poa_ground_diffuse"] + diffuse, "irradiance", self._year.sun_at)

    def __repr__(self) -> str:
        return f"<Weather at {self.latitude:g} N, {self.longitude:g} E, in {len(self._index):,} steps>"

    def _laid(self, hourly: ArrayLike, name: str, centre: float) -> pd.Series:
        shares = overlaps(self._old + centre - 0.5, self._new)
        return pd.Series(shares @ np.asarray(hourly, dtype=float)[self._rows], self._index, name=name)


def read_weather(path: FilePath, time: pd.Index | Timeline, *, utc_offset: float | None = None) -> Weather:
    """Read a year of weather (EPW, PVGIS as CSV or JSON, or TMY3) onto `time`, by month, day and hour.

    Args:
        time: Any calendar axis. The file's own years do not matter.
        utc_offset: For an axis without a zone: its clock's hours ahead of UTC. By default it is in
            the site's standard time, which PVGIS' CSV and JSON files do not state.
    """
    timeline = calendar(time)
    zoned = edges_of(timeline).tz is not None
    if zoned and utc_offset is not None:
        raise InputError("read_weather: the time axis has a zone. Drop utc_offset.")
    year = read_year(path)
    offset = 0.0 if zoned else year.site_clock if utc_offset is None else utc_offset
    if offset is None:
        raise InputError(
            f"{path} is in UTC, and the time axis has no zone. Give it one, or pass its hours ahead of UTC, "
            f"as in utc_offset={round(year.longitude / 15)}."
        )
    return Weather(year, timeline, number(offset, Limits(at_least=-12, at_most=14), "read_weather: utc_offset"))
