"""A year of weather, resampled to a district's time axis."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubframe.core.errors import InputError, import_extra
from hubframe.core.timeline import HOUR, Timeline
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io.files import FilePath
from hubframe.io.regrid import calendar_timeline, overlap_matrix, step_edges
from hubframe.io.weather_files import MID_HOUR, WeatherYear, read_year

SKY_MODELS = ("perez", "haydavies", "isotropic")
LEAP_DAY = 59  # 29 February, in days after 1 January
MARGIN = 2 * HOUR  # on both sides of the time axis, because a row's values may not be centred on its hour
DEGREES_PER_HOUR = 15


class Weather:
    """The mean weather in each step of a time axis. `read_weather` makes it.

    Attributes:
        temperature: The air temperature. [degC]
        wind_speed: The wind speed at the file's measuring height, which is usually 10 m. [m/s]
        global_horizontal: The global horizontal irradiance (GHI). [W/m2]
        diffuse_horizontal: The diffuse horizontal irradiance (DHI). [W/m2]
        direct_normal: The direct normal irradiance (DNI). [W/m2]
        latitude: The site's latitude, positive to the north. [degrees]
        longitude: The site's longitude, positive to the east. [degrees]
    """

    def __init__(self, year: WeatherYear, timeline: Timeline, utc_offset: float) -> None:
        edges = step_edges(timeline)
        edges_in_utc = edges - utc_offset * HOUR if edges.tz is None else edges.tz_convert(None)
        edges_in_file_time = edges_in_utc + year.utc_offset * HOUR
        first_hour = edges_in_file_time[0].floor("h") - MARGIN
        last_hour = edges_in_file_time[-1].ceil("h") + MARGIN
        hours = pd.date_range(first_hour, last_hour, freq="h")
        self._year = year
        self._index = timeline.index
        self._file_rows = _file_rows(hours[:-1], year)
        self._hour_edges = np.arange(len(hours), dtype=float)
        self._step_edges = np.asarray((edges_in_file_time - first_hour) / HOUR)

        self.latitude = year.latitude
        self.longitude = year.longitude
        self.temperature = self._resample(year.hours["temp_air"], "temperature", MID_HOUR)
        self.wind_speed = self._resample(year.hours["wind_speed"], "wind_speed", MID_HOUR)
        self.global_horizontal = self._resample(year.hours["ghi"], "global_horizontal", year.irradiance_offset)
        self.diffuse_horizontal = self._resample(year.hours["dhi"], "diffuse_horizontal", year.irradiance_offset)
        self.direct_normal = self._resample(year.hours["dni"], "direct_normal", year.irradiance_offset)

    def irradiance(self, *, tilt: float, azimuth: float, albedo: float = 0.2, sky: str = "perez") -> pd.Series:
        """Return the irradiance on a tilted plane in W/m2: direct, sky diffuse and ground-reflected.

        pvlib calculates it for each hour of the file. It is then averaged over the steps. An hour in which the
        sun is below the horizon at the time of the irradiance values uses the isotropic sky.

        Args:
            tilt: The angle from the horizontal. [degrees]
            azimuth: The direction that the plane faces, from north: 90 is east and 180 is south. [degrees]
            albedo: The share of the irradiance that the ground reflects. [-]
            sky: The model of the sky's diffuse irradiance: "perez", "haydavies" or "isotropic".

        References:
            "perez": Perez, R., Ineichen, P., Seals, R., Michalsky, J., Stewart, R. (1990). Modeling daylight
            availability and irradiance components from direct and global irradiance. Solar Energy 44(5), 271-289.

            "haydavies": Hay, J. E., Davies, J. A. (1980). Calculations of the solar radiation incident on an
            inclined surface. Proceedings of the First Canadian Solar Radiation Data Workshop, 59.

            All three models: Loutzenhiser, P. G. et al. (2007). Empirical validation of models to compute solar
            irradiance on inclined surfaces for building energy simulation. Solar Energy 81, 254-267.
        """
        if sky not in SKY_MODELS:
            raise InputError(f"irradiance: sky is {sky!r}. Choose from {', '.join(SKY_MODELS)}.")
        pvlib = import_extra("pvlib", "weather")
        sun = self._year.solar_position
        hours = self._year.hours.set_axis(sun.index)
        on_plane = pvlib.irradiance.get_total_irradiance(
            surface_tilt=number(tilt, Limits(at_least=0, at_most=90, note="degrees"), "irradiance: tilt"),
            surface_azimuth=number(
                azimuth, Limits(at_least=0, at_most=360, note="south is 180"), "irradiance: azimuth"
            ),
            solar_zenith=sun["apparent_zenith"],
            solar_azimuth=sun["azimuth"],
            dni=hours["dni"],
            ghi=hours["ghi"],
            dhi=hours["dhi"],
            dni_extra=pvlib.irradiance.get_extra_radiation(sun.index),
            albedo=number(albedo, Limits(at_least=0, at_most=1), "irradiance: albedo"),
            model=sky,
        )
        # The hour of sunrise has some light even if the sun is still down at its middle. The sky models give none.
        sun_is_up = sun["apparent_zenith"] < 90
        isotropic = pvlib.irradiance.isotropic(tilt, hours["dhi"])
        sky_diffuse = on_plane["poa_sky_diffuse"].where(sun_is_up).fillna(isotropic)
        total = on_plane["poa_direct"] + on_plane["poa_ground_diffuse"] + sky_diffuse
        return self._resample(total, "irradiance", self._year.irradiance_offset)

    def __repr__(self) -> str:
        return f"<Weather at {self.latitude:g} N, {self.longitude:g} E, in {len(self._index):,} steps>"

    def _resample(self, hourly: ArrayLike, name: str, centre: float) -> pd.Series:
        """Average over the steps. Each hourly value is centred `centre` hours after the start of its row."""
        shares = overlap_matrix(self._hour_edges + centre - MID_HOUR, self._step_edges)
        values = np.asarray(hourly, dtype=float)[self._file_rows]
        return pd.Series(shares @ values, self._index, name=name)


def _file_rows(hours: pd.DatetimeIndex, year: WeatherYear) -> np.ndarray:
    """Return the file's row for each hour. If the file has no 29 February, the 28th is used twice."""
    day = np.asarray(hours.dayofyear - 1)
    skipped_leap_day = ~hours.is_leap_year & (hours.month > 2)
    day = np.where(skipped_leap_day, day + 1, day)  # counted as in a leap year
    if len(year.hours) == 8760:
        day = np.where(day >= LEAP_DAY, day - 1, day)
    return 24 * day + np.asarray(hours.hour)


def read_weather(path: FilePath, time: pd.Index | Timeline, *, utc_offset: float | None = None) -> Weather:
    """Read a year of weather, and match it to a time axis by month, day and hour.

    Args:
        path: An EPW file, a PVGIS typical year as CSV or JSON, or a TMY3 file.
        time: Any time axis with dates. Its years need not be those of the file.
        utc_offset: How far the clock of a time axis without a zone is ahead of UTC. By default the axis is in
            the site's standard time, which the CSV and JSON files of PVGIS do not state. [h]
    """
    timeline = calendar_timeline(time)
    has_zone = step_edges(timeline).tz is not None
    if has_zone and utc_offset is not None:
        raise InputError("read_weather: the time axis has a zone. Remove utc_offset.")
    year = read_year(path)
    if utc_offset is None:
        utc_offset = 0.0 if has_zone else year.site_utc_offset
    if utc_offset is None:
        raise InputError(
            f"{path} is in UTC, and the time axis has no zone. Give it one, or pass its hours ahead of UTC, "
            f"as in utc_offset={round(year.longitude / DEGREES_PER_HOUR)}."
        )
    return Weather(year, timeline, number(utc_offset, Limits(at_least=-12, at_most=14), "read_weather: utc_offset"))
