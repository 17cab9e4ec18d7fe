"""A district from a table of buildings and files of demands."""

import pandas as pd
import pytest
from helpers import buy, heat, hours
from pytest import approx

import hubframe as hf

TABLE = (
    "Our estate;;;;\n\nUse;NAME;X [m];y_m;Roof area (m²)\nschool;007;0;0;1.200,5\n;Hall;30,5;40;0\nTotal;;;;1.200,5\n"
)


def written(tmp_path, content, name="buildings.csv"):
    (tmp_path / name).write_text(content, encoding="cp1252")
    return tmp_path / name


def test_a_whole_district(tmp_path):
    loads = written(tmp_path, "time,hall,007\n2025-01-01 00:00,1,10\n2025-01-01 01:00,2,20", "heat.csv")
    school, hall = hf.read_buildings(
        written(tmp_path, TABLE), demand={heat: loads}, components=lambda row: [buy(1 if row["Use"] == "school" else 5)]
    )
    assert (school.name, school.roof_area, hall.position) == ("007", 1200.5, (30.5, 40))
    assert hf.District(hours(2)).add(school, hall).solve().cost == approx(30 + 5 * 3)


def test_a_demand_from_each_row():
    table = pd.DataFrame({"kw": [2, 3]}, ["a", "b"])
    assert [each.demand for each in hf.read_buildings(table, demand={heat: lambda row: row["kw"]})] == [
        {heat: 2},
        {heat: 3},
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,x,y\na,1,2\na,3,4", "row 3.*twice"),
        ("name,x,y\na,1,2\n,3,4", "row 3.*missing"),
        ("name,x,y\na,1,2\nb,3 m,4", "row 3, column 'x'"),
        ("name,x,y\na,1,2\nb,3,", "Building 'b': position"),
        ("name,x,y\n,[km],[km]\na,1,2\nb,3,4", r"is in \[km\]"),
        ("name,x\na,1", "only one coordinate"),
        ("name,roof_area\na,1\nb,", "'b' has no roof area"),
        ("name;roof_area\na;1,234", "decimal="),
    ],
)
def test_bad_tables(tmp_path, content, message):
    with pytest.raises(hf.InputError, match=message):
        hf.read_buildings(written(tmp_path, content))


def test_no_demand_is_lost_in_silence():
    table, loads = pd.DataFrame(index=["a", "b"]), pd.DataFrame({"a": 1, "b": 2, "c": 3}, hours(1))
    with pytest.raises(hf.InputError, match="no column for the building 'b'"):
        hf.read_buildings(table, demand={heat: loads[["a", "c"]]})
    with pytest.warns(hf.HubframeWarning, match="no building 'c'"):
        hf.read_buildings(table, demand={heat: loads})


def test_a_row_of_units_and_a_hard_space(tmp_path):
    assert hf.read_table(written(tmp_path, "name,area\n,m²\nold\xa0mill,5"))["area"].to_dict() == {"old mill": 5}


def test_house_numbers_can_stay_text(tmp_path):
    table = hf.read_table(written(tmp_path, "id,number\n1,12\n2,12a"), text_columns=["number"])
    assert table["number"].to_dict() == {"1": "12", "2": "12a"}


@pytest.mark.parametrize(
    "content",
    [
        "Name;x;y;\nA/B;1;2;old\nC;3;4;new",
        "Site;Type;Area\nA/B;Building;500\nC;Plant;600",
        "Site;Type\nA/B;office/retail\nC;Building",
        "Site;Area\nA/B;1\nC;2\nTotal (2 buildings);3\nMax;2",
    ],
)
def test_no_row_is_lost_or_gained(tmp_path, content):
    assert list(hf.read_table(written(tmp_path, content)).index) == ["A/B", "C"]


def test_a_unit_is_found_under_a_heading_with_extra_spaces(tmp_path):
    file = tmp_path / "buildings.csv"
    file.write_text("name;roof  area\n[-];[ha]\nschool;1\nhall;2")
    with pytest.raises(hf.InputError, match="ha"):
        hf.read_buildings(file)
