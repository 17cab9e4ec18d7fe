"""`help()` explains every argument, and the examples in docstrings run."""

import doctest
import inspect
import pydoc
import re

import numpy as np
import pandas as pd
import pytest

import hubframe as hf
from hubframe.core.docstrings import described_arguments

PUBLIC = {name: getattr(hf, name) for name in hf.__all__}
WITH_FIELDS = [name for name, item in PUBLIC.items() if inspect.isclass(item) and getattr(item, "fields", None)]
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]
WITH_EXAMPLE = [name for name, item in PUBLIC.items() if callable(item) and ">>>" in (item.__doc__ or "")]


@pytest.mark.parametrize("name", WITH_FIELDS)
def test_every_field_is_described_with_its_unit(name):
    descriptions = described_arguments(PUBLIC[name].__doc__)
    arguments = {argument: field for argument, field in PUBLIC[name].fields.items() if not field.derived}
    undescribed = [argument for argument in arguments if descriptions[argument].startswith(("Default:", "Required."))]
    numeric = [argument for argument, field in arguments.items() if (field.allowed.items or field.allowed).numeric]
    without_unit = [argument for argument in numeric if not re.search(r"\[.+\]", descriptions[argument])]
    assert undescribed == []
    assert set(without_unit) <= {"plant"}  # a node's name may be a number


@pytest.mark.parametrize("name", [*FUNCTIONS, "Carrier", "HeatPumpCurve", "Limits", "Timeline"])
def test_every_argument_is_described(name):
    assert set(inspect.signature(PUBLIC[name]).parameters) <= set(described_arguments(PUBLIC[name].__doc__))


def test_help_lists_inherited_arguments_in_the_class_unit():
    text = " ".join(pydoc.plain(pydoc.render_doc(hf.GasBoiler)).replace("|", " ").split())
    assert "min_up_time: How long a unit stays on once started, unless the span or period ends first. [h]" in text
    assert described_arguments(hf.GasBoiler.__doc__)["size"].endswith("[kW] Default: None.")
    assert described_arguments(hf.Battery.__doc__)["size"].endswith("[kWh] Required.")
    assert "inputs" not in described_arguments(hf.GasBoiler.__doc__)


def test_a_users_class_gets_the_inherited_arguments_and_keeps_its_text():
    class Kiln(hf.GasBoiler):
        """Fires bricks.

        Args:
            batch: The bricks in one firing,
                at most. [-]

        Example:
            See the manual.
        """

        batch: int = 500
        min_load = 0.4

    descriptions = described_arguments(Kiln.__doc__)
    assert descriptions["batch"] == "The bricks in one firing, at most. [-] Default: 500."
    assert descriptions["min_load"].endswith("[-] Default: 0.4.")
    assert Kiln.__doc__.startswith("Fires bricks.\n\nArgs:\n    name:")
    assert Kiln.__doc__.endswith("\n\nExample:\n    See the manual.")


def test_the_main_entry_points_have_an_example():
    expected = {"District", "Building", "Invest", "Converter", "Storage", "Network", "front", "sweep", "read_series"}
    assert expected <= set(WITH_EXAMPLE)


@pytest.mark.parametrize("name", WITH_EXAMPLE)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"hf": hf, "np": np, "pd": pd, "__name__": "example"}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted
    assert not outcome.failed


def test_typed_descriptions_and_any_default_are_kept():
    class Tiered(hf.Import):
        """A tariff.

        Args:
            tiers (list): The hours of each tier.
        """

        tiers: list = [("day", (6, 22)), ("night", (22, 6))]

    assert described_arguments(Tiered.__doc__)["tiers"].startswith("The hours of each tier. Default: [('day'")
