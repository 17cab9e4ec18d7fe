"""Weather files land on the right hours."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import hours
from pytest import approx

import hubframe as hf

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"  # 79.95 W, five hours behind UTC
YEAR = hours(8760)


def noon(irradiance):
    """The hour of the day on which the light is centred. Over a year the equation of time all but cancels."""
    return np.average(irradiance.index.hour + 0.5, weights=irradiance)


def epw(tmp_path, change=lambda lines: lines, zone=1):
    """A year of clear skies at 47 N, 7.5 E, where the sun is highest at 12:30. The temperature is the row's hour."""
    middles = hours(8760, start="2025-01-01 00:30", tz="Etc/GMT-1")
    sky = pvlib.location.Location(47, 7.5, altitude=0).get_clearsky(middles, linke_turbidity=3).round()
    rows = [
        f"1995,{at.month},{at.day},{at.hour + 1},0,?,{at.hour + 1},0,0,0,0,0,0,{ghi},{dni},{dhi},0,0,0,0,0,{at.month}"
        + ",0" * 13
        for at, ghi, dni, dhi in sky[["ghi", "dni", "dhi"]].itertuples()
    ]
    lines = change([f"LOCATION,Zürich,-,CH,made up,0,47,7.5,{zone},0", *["COMMENTS,0"] * 7, *rows])
    (tmp_path / "site.epw").write_text("\r\n".join(lines), encoding="cp1252")
    return tmp_path / "site.epw"


def test_an_epw_row_is_the_hour_that_ends_at_its_stamp(tmp_path):
    weather = hf.read_weather(epw(tmp_path), YEAR)
    assert weather.temperature["2025-01-01 00:00"] == 1
    assert noon(weather.global_horizontal) == approx(12.5, abs=0.03)
    east, west, south = (weather.irradiance(tilt=90, azimuth=each) for each in (90, 270, 180))
    assert east.sum() == approx(west.sum(), rel=0.01)
    assert noon(east) < 10 < noon(south) < 15 < noon(west)
    assert weather.irradiance(tilt=0, azimuth=180).sum() == approx(weather.global_horizontal.sum(), rel=0.005)


def test_summer_time_leap_days_and_long_steps(tmp_path):
    file = epw(tmp_path)
    local = hf.read_weather(file, hours(8784, start="2024", tz="Europe/Zurich"))
    assert (local.temperature["2024-01-15 12:00"], local.temperature["2024-07-15 12:00"]) == (13, 12)
    assert local.wind_speed["2024-02-29 23:00":"2024-03-01 00:00"].tolist() == [2, 3]
    winter = hf.read_weather(file, hours(4, "12h", start="2030-12-31"))
    assert winter.temperature.tolist() == approx([6.5, 18.5] * 2)
    assert winter.wind_speed.tolist() == approx([12, 12, 1, 1])


def test_a_file_that_a_spreadsheet_saved_again(tmp_path):
    original = hf.read_weather(epw(tmp_path), YEAR)
    again = epw(tmp_path, lambda lines: [line.replace(",", ";").replace(".", ",") + ";;" for line in lines])
    assert hf.read_weather(again, YEAR).global_horizontal.equals(original.global_horizontal)


def test_a_typeset_minus(tmp_path):
    file = epw(tmp_path)
    file.write_text(file.read_text("cp1252").replace("?,1,", "?,\u22121,"), "utf-8")
    assert hf.read_weather(file, YEAR).temperature.iloc[0] == -1


def test_a_wrong_zone_is_pointed_out(tmp_path):
    with pytest.warns(hf.HubframeWarning, match="an hour earlier or later"):
        hf.read_weather(epw(tmp_path, zone=0), YEAR)


@pytest.mark.parametrize("place", ["-47,7.5,1", "47,7.5,-9"])
def test_a_sun_that_is_far_off_is_pointed_out(tmp_path, place):
    with pytest.warns(hf.HubframeWarning, match="its zone"):
        hf.read_weather(epw(tmp_path, lambda lines: [lines[0].replace("47,7.5,1", place), *lines[1:]]), YEAR)


@pytest.mark.parametrize("comment", ["Irradiance Time Offset (h):-0.5", "based on the ECMWF-ERA"])
def test_a_pvgis_epw_in_utc(tmp_path, comment):
    """Its rows are those of the site's clock, moved up by an hour. Their last columns are blank."""

    def in_utc(lines):
        rows = [line.split(",") for line in lines[8:]]
        moved = [
            ",".join(row[:6] + later[6:22]) + "," * 13 for row, later in zip(rows, rows[1:] + rows[:1], strict=True)
        ]
        return [*lines[:6], f"COMMENTS 2,{comment}", lines[7], *moved]

    weather = hf.read_weather(epw(tmp_path, in_utc), YEAR)
    assert noon(weather.global_horizontal) == approx(12.5, abs=0.03)
    assert weather.temperature["2025-06-01 09:00"] == 10


def test_pvgis_as_json(tmp_path):
    """A year in PVGIS' layout, made from the clear skies. The row stamped 08:00 UTC has 10 C."""
    rows = [line.split(",") for line in epw(tmp_path).read_text("cp1252").splitlines()[8:]]
    columns = {"T2m": 6, "G(h)": 13, "Gb(n)": 14, "Gd(h)": 15, "WS10m": 21}
    hourly = [
        {"time(UTC)": f"{at:%Y%m%d:%H%M}", **{name: float(row[column]) for name, column in columns.items()}}
        for at, row in zip(YEAR, rows[1:] + rows[:1], strict=True)
    ]
    location = {"latitude": 47, "longitude": 7.5, "elevation": 0, "irradiance_time_offset": 0.5}
    content = {
        "inputs": {"location": location},
        "outputs": {"months_selected": [], "tmy_hourly": hourly},
        "meta": {"inputs": {}},
    }
    (tmp_path / "tmy.json").write_text(json.dumps(content))
    weather = hf.read_weather(tmp_path / "tmy.json", YEAR, utc_offset=1)
    assert noon(weather.global_horizontal) == approx(12.5, abs=0.03)
    assert weather.temperature["2025-06-01 09:00"] == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:5000], "4,992 rows"),
        (lambda lines: [lines[0][:20], *lines[1:]], "cut short"),
        (lambda lines: lines[1:], "is no EPW"),
        (lambda lines: [lines[0] + "99999", *lines[1:]], "altitude is out of range"),
        (lambda lines: [*lines[:8], lines[9], *lines[9:]], "01 January 00:00 is missing"),
        (lambda lines: [*lines[:8], lines[8].replace("?,1,", "?,99.9,"), *lines[9:]], "temp_air is 99.9"),
    ],
)
def test_bad_files(tmp_path, change, message):
    with pytest.raises(hf.InputError, match=message):
        hf.read_weather(epw(tmp_path, change), YEAR)


def test_tmy3():
    weather, raw = hf.read_weather(GREENSBORO, YEAR), pd.read_csv(GREENSBORO, header=1)
    assert weather.global_horizontal.tolist() == approx(raw["GHI (W/m^2)"].tolist())
    assert noon(weather.global_horizontal) == approx(12 + 4.95 / 15, abs=0.1)


def test_one_pvgis_year_in_two_formats(shared):
    """The EPW file names the zone +1 although its rows are in UTC. At 8 E the sun is highest at 12:28."""
    as_epw = hf.read_weather(shared("exports/pvgis_45n_8e.epw"), YEAR)
    with pytest.raises(hf.InputError, match="utc_offset=1"):
        hf.read_weather(shared("exports/pvgis_45n_8e.csv"), YEAR)
    as_csv = hf.read_weather(shared("exports/pvgis_45n_8e.csv"), YEAR, utc_offset=1)
    for weather in (as_epw, as_csv):
        assert weather.global_horizontal.sum() / 1000 == approx(1436, abs=0.5)
        assert weather.temperature.mean() == approx(13.6, abs=0.05)
        assert noon(weather.global_horizontal) == approx(13 - 8 / 15, abs=0.1)
    roofs = [each.irradiance(tilt=35, azimuth=180).to_numpy() for each in (as_epw, as_csv)]
    assert roofs[0] == approx(roofs[1], abs=0.1)
    assert as_epw.temperature.equals(as_csv.temperature)
