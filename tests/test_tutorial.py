"""The tutorial notebook runs in a real kernel, and gives the figures that its text states."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from pytest import approx

import hubframe as hf

TUTORIAL = Path(__file__).parent.parent / "examples" / "tutorial.ipynb"
SAVE_RESULTS = 'gas_only.save("gas_only.nc")\nlimited.save("limited.nc")'


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)

    notebook.cells.append(nbformat.v4.new_code_cell(SAVE_RESULTS))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    # A mean of 60 + 30 kW for 8760 hours, from boilers of 90 %, with gas at 0.09.
    gas_only = hf.read_result(tmp_path / "gas_only.nc")
    assert gas_only.cost == approx(90 * 8760 / 0.9 * 0.09)
    assert hf.read_result(tmp_path / "tutorial.nc").cost < gas_only.cost
    assert (tmp_path / "tutorial.html").exists()

    # At 30 kW, the boiler fills the 60 kWh tank in 3 hours. Two such runs give 180 of the day's 240 kWh.
    limited = hf.read_result(tmp_path / "limited.nc")
    assert limited.flow("workshop", "wood boiler", "heat").sum() == approx(180)

    printed = "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", []))
    assert "max_starts" in printed
