"""Results go to files and come back whole."""

import subprocess
import sys
import time as clock
from pathlib import Path

import dateutil.tz
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import sample
import xarray as xr
from helpers import buy, heat, hours, site, solve
from pytest import approx

import hubframe as hf
from hubframe.io.netcdf import FORMAT

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def result():
    return sample.district().solve()


def reopened(result, folder):
    result.save(folder / "result.nc")
    return hf.read_result(folder / "result.nc")


@pytest.mark.parametrize(
    "time",
    [
        None,
        hours(2, name="stamp"),
        hours(2, tz="UTC"),
        hours(2, tz="+05:30"),
        pd.DatetimeIndex(["2025-01-01", "2025-01-01 00:07"]).as_unit("s"),
        hf.Timeline.periods([1], weights=[1, 2], order=[1, 0, 1]),
    ],
)
def test_a_result_comes_back_the_same(time, tmp_path):
    result = sample.district(time).solve()
    again = reopened(result, tmp_path)
    xr.testing.assert_identical(again.dataset, result.dataset)
    pd.testing.assert_series_equal(again.flow("plant/1", "boiler", heat), result.flow("plant/1", "boiler", heat))
    assert str(again) == str(result)


@pytest.fixture
def local_zone():
    """Return a function that sets the computer's time zone, and returns it as a zone without a name."""
    if not hasattr(clock, "tzset"):
        pytest.skip("the time zone cannot be set")
    with pytest.MonkeyPatch.context() as patch:

        def set_zone(rule):
            patch.setenv("TZ", rule)
            clock.tzset()
            return dateutil.tz.tzlocal()

        yield set_zone
    clock.tzset()


@pytest.mark.parametrize("rule", ["Europe/Zurich", "CET-1CEST,M3.5.0,M10.5.0/3"])
@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2025-07-01", ["00:00+0200", "01:00+0200", "02:00+0200"]),
        ("2025-03-30", ["00:00+0100", "01:00+0100", "03:00+0200"]),
    ],
)
def test_a_zone_without_a_name_keeps_its_local_times(tmp_path, local_zone, rule, start, expected):
    time = hours(3, start=start, tz="Europe/Zurich").tz_convert(local_zone(rule))
    again = reopened(solve(time, buy(1), demand=1), tmp_path)
    assert list(again.dataset.indexes["time"].strftime("%H:%M%z")) == expected


def test_a_zone_like_no_other_keeps_its_instants(tmp_path, local_zone):
    time = hours(3, "24h", "2025-02-01", tz="UTC").tz_convert(local_zone("AAA-1BBB,M2.1.0,M10.5.0"))
    with pytest.warns(hf.HubframeWarning, match="No named time zone"):
        again = reopened(solve(time, buy(1), demand=1), tmp_path)
    assert (again.dataset.indexes["time"].values == time.values).all()


def test_a_result_without_links_comes_back_the_same(tmp_path):
    result = solve(1, buy(1), demand=1)
    xr.testing.assert_identical(reopened(result, tmp_path).dataset, result.dataset)


def test_a_reduced_result_can_still_be_expanded(tmp_path):
    result = hf.resampled(site(4, buy(1), demand=[1, 3, 5, 7]), 2).solve()
    assert reopened(result, tmp_path).expanded().flow("site", "supply", heat).tolist() == approx([2, 2, 6, 6])


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_files_of_every_format_open(version, tmp_path):
    """The fixtures are of `sample.district`, and are never written again."""
    result = hf.read_result(FIXTURES / f"result_format_{version}.nc")
    assert (result.cost, result.emissions, result.sizes["plant/1", "=SUM(A1)"]) == approx((15, 2, 10))
    assert result.link_flow("pipes", "plant/1", "Schule Süd").tolist() == approx([0, 10])
    assert str(result.level("plant/1", "=SUM(A1)").index[1]) == "2025-10-26 02:00:00+02:00"
    assert result.variable("plant/1", "mains", "spare/left").sum() == approx(40)
    assert result.marginal_price("Schule Süd", heat).iloc[1] == approx(1.5 / 0.9)
    inputs = result.inputs.set_index(["component", "parameter"])["value"].to_dict()
    assert (inputs["mains", "quota"], inputs["mains", "price"]) == ("50", "series from 1 to 3, mean 2")
    hf.write_report(result, tmp_path / "report.html")
    result.to_excel(tmp_path / "tables.xlsx")


@pytest.mark.slow
def test_a_file_opens_without_the_users_classes(result, tmp_path):
    result.save(tmp_path / "result.nc")
    script = "import hubframe as hf; print(round(hf.read_result('result.nc').cost, 6))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "15.0\n"


def test_xarray_alone_reads_it(result, tmp_path):
    result.save(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as plain:
        assert (float(plain["cost"].sum()), plain["time"].values[0]) == (approx(15), np.datetime64("2025-10-25T23:00"))


def test_newer_and_foreign_files(result, tmp_path):
    result.save(file := tmp_path / "result.nc")
    with h5py.File(file, "r+") as raw:
        raw.attrs["hubframe_format"] = FORMAT + 1
    with pytest.raises(hf.InputError, match="Upgrade hubframe"):
        hf.read_result(file)
    xr.Dataset({"a": 1}).to_netcdf(file, engine="h5netcdf")
    with pytest.raises(hf.InputError, match="no hubframe result"):
        hf.read_result(file)


def test_damage_never_gives_other_numbers(result, tmp_path):
    result.save(file := tmp_path / "result.nc")
    content = file.read_bytes()
    sizes = content.index(result.dataset["size"].values.tobytes())
    for damaged in (b"", b"text", content[: len(content) // 2], content[:sizes] + b"\x01" + content[sizes + 1 :]):
        file.write_bytes(damaged)
        with pytest.raises(hf.InputError, match="damaged"):
            hf.read_result(file)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    def half(self, path, **_):
        path.write_text("half")
        raise OSError(28, "full")

    (tmp_path / "result.nc").write_text("old")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", half)
    with pytest.raises(hf.InputError, match="No space left"):
        result.save(tmp_path / "result.nc")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_name_like_a_formula_stays_text(result, tmp_path):
    result.to_excel(tmp_path / "tables.xlsx")
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert [cell.value for cell in book["sizes"][4]][:4] == ["plant/1", "=SUM(A1)", "Storage", approx(10)]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    result.to_csv(tmp_path, separator=";", decimal=",")
    assert "plant/1;'=SUM(A1);Storage;10,0" in (tmp_path / "sizes.csv").read_text("utf-8-sig")


def test_exported_series_can_be_read_again(result, tmp_path):
    result.to_csv(tmp_path)
    result.to_excel(tmp_path / "tables.xlsx")
    for flows in (hf.read_series(tmp_path / "flows.csv"), hf.read_series(tmp_path / "tables.xlsx", sheet="flows")):
        assert flows["plant\\/1/boiler/heat (kW)"].tolist() == approx([10, 0])


def test_headings_are_guarded_too(tmp_path):
    result = hf.District(hours(1)).add(hf.Building("@site", demand={heat: 1}).add(buy(-1))).solve()
    result.to_csv(tmp_path)
    assert "'@site/supply" in (tmp_path / "flows.csv").read_text("utf-8-sig")
    assert pd.read_csv(tmp_path / "costs.csv")["energy"].tolist() == [-1]


def test_the_districts_cap_is_among_the_inputs():
    assert site(1, buy(1), demand=1).solve(max_emissions=500).inputs.iloc[0].tolist() == [
        "",
        "",
        "max_emissions",
        "500",
    ]


def test_changing_the_district_later_leaves_the_inputs():
    supply = buy(2)
    result, supply.price = solve(1, supply, demand=1), 5
    assert result.inputs.query("parameter == 'price'")["value"].tolist() == ["2"]


def test_a_result_that_points_at_another_file_or_unpacks_too_far_is_refused(result, tmp_path, monkeypatch):
    result.save(other := tmp_path / "other.nc")
    result.save(file := tmp_path / "result.nc")
    with h5py.File(file, "r+") as raw:
        raw["elsewhere"] = h5py.ExternalLink(str(other), "/cost")
    with pytest.raises(hf.InputError, match="refers to other files"):
        hf.read_result(file)
    with h5py.File(other, "r+") as raw:
        raw.create_dataset("empty", (10**7,), "f8", compression="gzip")
    monkeypatch.setattr(hf.size_limits, "result_bytes", 10**7)
    with pytest.raises(hf.InputError, match="unpacks to 80,0"):
        hf.read_result(other)


def test_a_workbook_that_unpacks_too_far_is_refused(result, tmp_path, monkeypatch):
    result.to_excel(file := tmp_path / "tables.xlsx")
    monkeypatch.setattr(hf.size_limits, "file_bytes", file.stat().st_size)
    with pytest.raises(hf.InputError, match="unpacks to"):
        hf.read_series(file, sheet="flows")
