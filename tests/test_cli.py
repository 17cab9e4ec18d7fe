"""The command line: files on success, one message on a user's error."""

import io
import sys

import pytest
from pytest import approx

import hubframe as hf
from hubframe.cli import main

SCRIPT = """from __future__ import annotations
import pandas as pd
import hubframe as hf

class Taxed(hf.Import):
    tax: hf.Varying = 0

heat = hf.Carrier("heat")
house = hf.Building("house", demand={heat: 4}).add(Taxed("mains", heat, price=2, size=5, tax=[1, 1]))
district = hf.District(pd.date_range("2025", periods=2, freq="h")).add(house)
if __name__ == "__main__":
    raise RuntimeError
"""


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "argv", list(sys.argv))


def test_run_then_report(tmp_path, capsys):
    (tmp_path / "model.py").write_text(SCRIPT)
    assert main(["run", "model.py"]) == 0
    assert "16.00" in capsys.readouterr().out
    assert hf.read_result("model.nc").cost == approx(16)
    first = (tmp_path / "model.html").read_text()
    assert main(["report", "model.nc", "-o", "out/again.html"]) == 0
    assert (tmp_path / "out" / "again.html").read_text() == first


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_a_console_need_not_know_every_character(tmp_path, monkeypatch, encoding):
    (tmp_path / "Łask.py").write_text(SCRIPT + "print('CO₂')", encoding="utf-8")
    for command in ("run Łask.py", "report Łask.nc"):
        console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        monkeypatch.setattr(sys, "stdout", console)
        assert main(command.split()) == 0
        assert b"?ask.html" in console.buffer.getvalue()


def test_a_script_adds_to_its_report(tmp_path):
    (tmp_path / "model.py").write_text(SCRIPT + "report_options = {'note': 'A draft', 'title': 'Old'}")
    assert main(["run", "model.py", "--title", "New"]) == 0
    assert "<h1>New</h1>\n<p class=note>A draft" in (tmp_path / "model.html").read_text()


def test_the_demo_writes_its_report(tmp_path):
    assert main(["demo", "--step-hours", "24", "--buildings", "B1"]) == 0
    assert sorted(file.name for file in tmp_path.iterdir()) == ["solar_quarter.html", "solar_quarter.nc"]


@pytest.mark.parametrize(
    ("script", "command", "message"),
    [
        (SCRIPT, "run modle.py", "Did you mean 'model.py'?"),
        (SCRIPT, "run model.py --gap 2", "gap is 2"),
        (SCRIPT, "run model.py -o model.py/out", "cannot be written"),
        (SCRIPT, "report model.py", "no netCDF file"),
        (SCRIPT.replace("size=5", "size=3"), "run model.py", "1 kW short"),
        (
            SCRIPT.replace("price=", "prize="),
            "run model.py",
            "model.py, line 9: Taxed 'mains' has no parameter 'prize'",
        ),
        (SCRIPT.replace("district =", "town ="), "run model.py", "Add: district = town"),
        ("x = (", "run model.py", "model.py, line 1: SyntaxError"),
        ("\n1 / 0", "run model.py", "model.py, line 2: ZeroDivisionError"),
        ("raise SystemExit(0)", "run model.py", "exits (0)"),
    ],
)
def test_a_users_error_is_one_message(tmp_path, capsys, script, command, message):
    (tmp_path / "model.py").write_text(script)
    assert main(command.split()) == 1
    printed = capsys.readouterr().err
    assert message in printed
    assert printed.count("hubframe: ") == 1
    assert [file.name for file in tmp_path.iterdir()] == ["model.py"]


@pytest.mark.parametrize(("flag", "shown"), [("--help", "report"), ("--version", hf.__version__)])
def test_help_and_version(capsys, flag, shown):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert shown in capsys.readouterr().out
