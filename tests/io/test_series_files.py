"""Time series as people save them give the clean file's result, or an error that names the keyword."""

import datetime
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import hours
from pytest import approx

import hubframe as hf

CLEAN = "time,Büro,hall\n2025-01-12 23:00,1234.5,2\n2025-01-13 00:00,0.25,-3\n2025-01-13 01:00,7,4000\n"
EXPECTED = pd.DataFrame({"Büro": [1234.5, 0.25, 7], "hall": [2.0, -3, 4000]}, hours(3, start="2025-01-12 23:00"))
GERMAN = "Zeit;Büro;hall\r\n12.01.2025 23:00;1.234,5;2\r\n13.01.2025 00:00;0,25;-3\r\n13.01.2025 01:00;7;4.000\r\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **keywords):
        (tmp_path / "load.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return hf.read_series(tmp_path / "load.csv", **keywords)

    return read_content


def same(table, expected=EXPECTED):
    return table.index.equals(expected.index) and table.to_dict("list") == expected.to_dict("list")


def stamped(*stamps, header="time"):
    return f"{header},Büro,hall\n" + "".join(map("{},{}\n".format, stamps, ("1234.5,2", "0.25,-3", "7,4000")))


def series(*rows):
    return "time;load\n" + "\n".join(rows)


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "german": GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "stated separator": "sep=;\r\n" + GERMAN,
    "old mac": CLEAN.replace("\n", "\r"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("4000", '"4,000"'),
    "apostrophes": CLEAN.replace("1234.5", "1'234.5"),
    "spaces": GERMAN.replace("1.234", "1\u202f234").replace(";", " ; ").replace("-3", "\u22123"),
    "titles": "Loads, measured;;\nExported;31.01.2025;\n\n" + GERMAN,
    "blank rows": "\n" + GERMAN.replace("\r\n", ";\r\n;;;\r\n\r\n"),
    "units row": CLEAN.replace("hall\n", "hall\n,kW,[kW]\n"),
    "odd units": CLEAN.replace("hall\n", "hall\n,Leistung,degC\n"),
    "title with figures": "Export,13.02.2025,4711\n" + CLEAN + "Max,9,9\nTotal (kWh),9,9",
    "end first": stamped(*(f"{at + pd.Timedelta(hours=1)},{at}" for at in EXPECTED.index), header="Bis,Von"),
    "total and note": CLEAN + "Total,1241.75,3999\n\nSource: the utility\n",
    "newest first": "\n".join([CLEAN.split("\n")[0], *CLEAN.split("\n")[:0:-1]]),
    "24:00": stamped("2025-01-12 23:00", "2025-01-12 24:00", "2025-01-13 01:00"),
    "american": stamped("1/12/25 11:00 PM", "1/13/25 12:00 am", "1/13/25 1:00 AM"),
    "month names": stamped("12-JAN-2025 23:00", "Mon 13 January 2025 00:00", '"Jan 13, 2025 01:00:00"'),
    "compact": stamped("202501122300", "202501130000", "202501130100"),
    "two columns": stamped("12/01/2025,23:00", "12/01/2025,24:00", "13/01/2025,1:00", header="DATE,TIME"),
    "hour column": stamped("2025-01-12,23", "2025-01-13,0", "2025-01-13,1", header="Date,Hour"),
    "ranges": stamped("2025-01-12,23:00-24:00", "2025-01-13,00:00-01:00", "2025-01-13,01:00-02:00", header="a,b"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    assert same(read(FORMS[form]))


@pytest.mark.parametrize(
    ("content", "cause", "keywords", "first", "value"),
    [
        (series("01/02/2025;5", "02/02/2025;6"), "row 2.*day_first=", {"day_first": True}, "2025-02-01", 5),
        (series("01.02.2025 00:00;5"), "day_first=", {"day_first": False}, "2025-01-02", 5),
        (series("25-01-13;5"), "day_first=", {"day_first": True}, "2013-01-25", 5),
        (series("2025-01-01;1,234", "2025-01-02;7"), "'1,234'.*decimal=", {"decimal": "."}, "2025-01-01", 1234),
        (series("2025-01-01;1.234"), "decimal=", {"decimal": "."}, "2025-01-01", 1.234),
        ('time,load\n2025-01-01,"1,234"', "decimal=", {"decimal": ","}, "2025-01-01", 1.234),
        (series("2025-01-01 12:00;5", "2025-01-01 24:00;6"), "stamps='end'", {"stamps": "end"}, "2025-01-01", 5),
        ("время;тепло\n2025-01-01;5".encode("cp1251"), "encoding=", {"encoding": "cp1251"}, "2025-01-01", 5),
        (series(*(f"2025-01-01 {at:02}:00;5" for at in (8, 16, 0))), "stamps=", {"stamps": "end"}, "2025-01-01", 5),
        ("end;load\n2025-01-01 03:00;5\n2025-01-01 04:00;6", "stamps=", {"stamps": "end"}, "2025-01-01 02:00", 5),
        (series("2025-01-31;744", "2025-02-28;6"), "stamps=", {"stamps": "end", "unit": "kWh"}, "2025-01-01", 1),
        (series("2025-01-01;", "2025-01-02;6"), "row 2.*fill=", {"fill": "zero"}, "2025-01-01", 0),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_keyword_settles_it(read, content, cause, keywords, first, value):
    with pytest.raises(hf.InputError, match=cause):
        read(content)
    table = read(content, **keywords)
    assert (table.index[0], table.iloc[0, 0]) == (pd.Timestamp(first), value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,load\n", "no row holds"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("time,load\n2025-01-01,1,5\n2025-01-02,2,5", "more cells than there are headings"),
        (series("2025-01-01;1.5", "2025-01-02;2,5"), "row 3.*decimal mark"),
        (series("2025-01-01;1", "2025-01-02;2 kW"), "row 3, column 'load': '2 kW' is no number"),
        (series("2025-01-0x;1", "2025-01-02;2", "2025-01-03;2"), "row 2.*no date"),
        (series("2025-01-01;1", "2025-01-02;2", ";2"), "row 4.*no date"),
        (series("2025-02-28;1", "2025-02-29;2"), "no date '2025-02-29'"),
        (series("13/01/2025;1", "01/14/2025;2"), "no date '01/14/2025'"),
        (series("2025-01-01 24:30;1"), "time of day"),
        (series("2025-01-01;1", "2025-01-01;2"), "row 3.*twice"),
        (series("2025-01-01;1", '2025-01-02;"2', "2025-01-03;3"), "row 3: a quote"),
        (series("2025-01-01 00:00;1", "2025-01-01 00:15;1", "2025-01-01 00:37;1"), "00:37 is off the steps"),
        (series("2025-01-01 00:00:00;1", "2025-01-01 00:00:01;1", "2205-01-01 00:00;1"), "size_limits.rows"),
        ("time,Büro\n2025-01-01,1".encode() + b"\xff", "line 2: the file is UTF-8 but"),
        (series("2025-01-01;1", "2025-01-02;2", "#####;2"), "row 4.*no date"),
        ("time,a,a\n2025-01-01,1,2", "two columns named 'a'"),
    ],
)
def test_bad_files_are_named(read, content, message):
    with pytest.raises(hf.InputError, match=message):
        read(content)


@pytest.mark.parametrize("heading", ["A (kWh_th)", "A [MWth]", "A [kWh/15min] original", "A\n;GJ", "A\n;W"])
def test_units_are_seen_however_they_are_spelt(read, heading):
    with pytest.warns(hf.HubframeWarning, match="unit="):
        read(f"time;{heading}\n2025-01-01;1\n2025-01-02;1")


def test_headings_that_are_numbers_or_name_utc(read):
    table = read("Project;North\nTime (UTC);101;102\n2025-01-01 00:00;1;2", zone="Europe/Berlin")
    assert (list(table), table.index[0].hour) == (["101", "102"], 1)
    assert list(read("time;sun [W/m2];price (EUR/MWh);W\n2025-01-01;1;2;3")) == ["sun [W/m2]", "price (EUR/MWh)", "W"]


def test_a_doubtful_code_page_is_pointed_out(read):
    with pytest.warns(hf.HubframeWarning, match="cp1250"):
        read("czas;Szkoła\n2025-01-01;5".encode("cp1250"))


@pytest.mark.parametrize(("day", "count"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_local_time_over_a_clock_change(read, day, count):
    time = hours(count, start=day, tz="Europe/Berlin")
    content = series(*(f"{stamp:%d.%m.%Y %H:%M};{at}" for at, stamp in enumerate(time)))
    with pytest.raises(hf.InputError, match="zone="):
        read(content)
    assert same(read(content, zone="Europe/Berlin"), pd.DataFrame({"load": range(count)}, time))
    assert read(content, zone="Europe/Berlin", unit="kWh", step_hours=24)["load"].item() == approx((count - 1) / 2)
    with_offsets = series(*(f"{stamp.isoformat()};1" for stamp in time))
    assert read(with_offsets).index.equals(time.tz_convert("UTC"))


def test_standard_time_is_not_taken_for_local_time(read):
    with pytest.raises(hf.InputError, match="does not occur in Europe/Berlin"):
        read(series(*(f"{stamp};1" for stamp in hours(5, start="2025-03-30"))), zone="Europe/Berlin")


@pytest.mark.parametrize(("unit", "kilowatts"), [("W", 0.009), ("mw", 9000), ("kWh", 36), ("MWh", 36_000), ("MJ", 10)])
def test_units_on_quarter_hours(read, unit, kilowatts):
    assert read(series("2025-01-01 00:00;9", "2025-01-01 00:15;9"), unit=unit)["load"].tolist() == approx(
        [kilowatts] * 2
    )


def test_energy_by_month_takes_each_months_length(read):
    assert read(series("2025-01-01;744", "2025-02-01;1344"), unit="kWh")["load"].tolist() == approx([1, 2])


def test_a_unit_in_the_heading_is_pointed_out_but_not_applied(read):
    content = "time,heat [MW],price €/MWh\n2025-01-01,2,50"
    with pytest.warns(hf.HubframeWarning, match="unit='MW'") as caught:
        assert read(content).iloc[0].tolist() == [2, 50]
    assert len(caught) == 1
    assert read(content, unit={"HEAT [mw]": "MW"}).iloc[0].tolist() == [2000, 50]


@pytest.mark.parametrize(
    ("fill", "filled"), [("linear", [1, 2, 3, 4]), ("previous", [1, 1, 1, 4]), ("zero", [1, 0, 0, 4])]
)
def test_gaps_are_filled_on_request(read, fill, filled):
    assert read(series("2025-01-01;1", "2025-01-02;n/a", "2025-01-04;4"), fill=fill)["load"].tolist() == approx(filled)


def test_a_missing_row_is_refused_unless_steps_may_differ(read):
    content = series("2025-01-01;1", "2025-01-02;2", "2025-01-04;4")
    with pytest.raises(hf.InputError, match="no row for 2025-01-03"):
        read(content)
    assert len(read(content, even=False)) == 3


def test_other_steps_keep_the_energy():
    assert hf.on_axis(pd.Series([3, 6, 9], hours(3, "40min")), hours(2)).tolist() == approx([4, 8])
    generator = np.random.default_rng(0)
    for _ in range(20):
        minutes = np.sort(generator.choice(np.arange(1, 1440), 30, replace=False))
        target = hf.Timeline(
            pd.Timestamp("2025") + pd.to_timedelta([0, *minutes], "min"), end=pd.Timestamp("2025-01-02")
        )
        load = pd.Series(generator.uniform(0, 9, 96), hours(96, "15min"))
        assert hf.on_axis(load, target) @ target.duration.values == approx(load.sum() / 4)
    with pytest.raises(hf.InputError, match="Shorten the axis"):
        hf.on_axis(load, hours(25))


def test_random_dialects_give_the_same_table(read):
    generator = random.Random(0)
    for _ in range(40):
        separator, (decimal, thousands) = generator.choice(";\t,|"), generator.choice([".,", ",.", ".'", ", "])
        stamp = generator.choice(["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M:%S", "%d %b %Y %H:%M"])
        time = hours(60, start=f"2024-{generator.randint(1, 12)}-11")
        table = pd.DataFrame({name: [generator.randint(0, 10**8) / 100 for _ in time] for name in "ab"}, time)
        texts = table.map("{:,.2f}".format).map(lambda text: text.translate({46: decimal, 44: thousands}))  # noqa: B023
        content = texts.to_csv(sep=separator, date_format=stamp).encode(generator.choice(["utf-8-sig", "utf-16"]))
        assert same(read(content), table)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Loads")
    for row in (["Measured loads"], [], ["Date", "Time", "Büro", "hall"]):
        sheet.append(row)
    sheet.append([datetime.date(2025, 1, 12), datetime.time(22, 59, 59, 997_000), 1234.5, 2])
    sheet.append([datetime.date(2025, 1, 12), datetime.timedelta(hours=24), "0,25", -3])
    sheet.append(["13.01.2025", "01:00", 7, 4000])
    book.save(tmp_path / "loads.xlsx")
    assert same(hf.read_series(tmp_path / "loads.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "loads.xlsx")
    with pytest.raises(hf.InputError, match="sheet="):
        hf.read_series(tmp_path / "loads.xlsx")
    assert same(hf.read_series(tmp_path / "loads.xlsx", sheet="LOADS", columns=["BÜRO", "Hall"]))


@pytest.mark.parametrize(("limit", "value"), [("file_bytes", 50), ("rows", 3), ("cells", 5)])
def test_limits_on_files(read, monkeypatch, limit, value):
    monkeypatch.setattr(hf.size_limits, limit, value)
    with pytest.raises(hf.InputError, match=f"size_limits.{limit}"):
        read(CLEAN)


def test_a_model_past_the_limit_is_refused_before_it_is_built():
    homes = (hf.Building(f"B{number}", demand={hf.carriers.heat: 1}) for number in range(1001))
    with pytest.raises(hf.InputError, match=r"100,100,000.*size_limits.model_size"):
        hf.District(hours(100_000)).add(*homes).solve()


def test_a_utilitys_year(shared):
    file = shared("exports/utility_15min_2020.csv")
    heat = hf.read_series(file, columns=["q_netz/mw"], unit="MW", zone="Europe/Berlin", step_hours=1)
    assert (len(heat), heat.sum().item()) == (8784, approx(928_752_020, abs=10))
