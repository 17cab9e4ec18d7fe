"""Mistakes in a subclass' equations are refused in its author's terms."""

import linopy
import pandas as pd
import pytest
import xarray as xr
from helpers import heat, hours, solve
from pytest import approx

import hubframe as hf

SERIES = pd.Series([1.0, 2.0, 3.0], hours(3))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda fleet, x: fleet.add_constraint("c", fleet.flow <= fleet.size * x), "multiplies two variables"),
        (lambda fleet, x: fleet.add_constraint("c", fleet.flow * x <= 3), "multiplies two variables"),
        (lambda fleet, x: fleet.add_limit("c", fleet.flow, x), "multiplies two variables"),
        (lambda fleet, x: fleet.add_cost("c", fleet.flow * x), "multiplies two variables"),
        (lambda fleet, x: fleet.add_cost("c", fleet.flow, x), "multiplies two variables"),
        (lambda fleet, x: fleet.add_constraint("c", fleet.flow.sum() <= fleet.upkeep), "sum over all members"),
        (lambda fleet, x: fleet.add_constraint("c", 1 <= fleet.flow <= 5), "as true or false"),
        (lambda fleet, x: fleet.add_constraint("c", fleet.flow <= SERIES.rename_axis("stamp")), "time axis, 'stamp'"),
        (lambda fleet, x: fleet.add_cost("c", fleet.flow, xr.DataArray(SERIES)), "second time axis"),
        (lambda fleet, x: fleet.add_limit("c", fleet.flow, SERIES), "second time axis"),
        (lambda fleet, x: fleet.add_cost("c", fleet.flow, SERIES[::-1]), "labels would be ignored"),
        (lambda fleet, x: fleet.add_constraint("c", fleet.flow <= SERIES), "Give a series as a field"),
        (lambda fleet, x: fleet.flow.mean("time"), "Own 'a': an equation takes a mean"),
        (lambda fleet, x: fleet.flow.max("time"), "Add a variable for it"),
        (lambda fleet, x: abs(fleet.flow - x), "Add a variable for it"),
        (lambda fleet, x: fleet.flow / x, "divides by a variable"),
        (lambda fleet, x: min(fleet.size, 2), "Use <= or >="),
        (lambda fleet, x: 1 if fleet.price > 0 else 0, "Use where="),
    ],
)
def test_mistakes_that_linopy_lets_pass(mistake, message):
    class Own(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            mistake(fleet, fleet.add_variable("x", upper=1))

    with pytest.raises(hf.InputError, match=message):
        solve(3, Own("a", heat, size=5), Own("b", heat, size=5), demand=1)
    assert "__bool__" not in vars(linopy.Constraint)


def test_a_variable_may_run_over_two_time_axes():
    """Each step's 1 kW is bought in any step, and so in the one at a price of 1."""

    class Ahead(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            moved = fleet.add_variable("moved", over=["time", fleet.timeline.index.rename("due")])
            fleet.add_constraint("each_is_bought", moved.sum("time") == 1)
            fleet.add_cost("ahead", moved, fleet.emissions)

    assert solve(3, Ahead("a", heat, emissions=[5, 1, 5]), demand=1).cost == approx(3)


def test_a_lower_bound_of_a_subclass_is_named_where_it_is_in_the_way():
    class Eager(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_flow(fleet.carrier, fleet.add_variable("extra", lower=8))

    with pytest.raises(hf.InfeasibleError, match="variable 'extra': its lower bound is in the way, by 3"):
        solve(1, Eager("a", heat), demand=5)


def test_a_default_is_not_read_for_a_members_value():
    class Capped(hf.Import):
        cap: float = 10

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("cap", fleet.flow <= cls.cap)

    assert solve(1, Capped("a", heat, price=1), demand=8).cost == approx(8)
    with pytest.raises(hf.InputError, match=r"Use fleet\.cap"):
        solve(1, Capped("a", heat, cap=5), demand=8)


@pytest.mark.parametrize(
    ("base", "name", "advice"),
    [(hf.Source, "usable", "Rename"), (hf.Storage, "step", "Rename"), (hf.Import, "unit", "without an annotation")],
)
def test_a_field_may_not_hide_what_the_base_class_uses(base, name, advice):
    """With `usable: float = 0.5`, a source would give half its size whatever its profile."""
    with pytest.raises(hf.InputError, match=f"has a field '{name}'.*{advice}"):
        type("Own", (base,), {"__annotations__": {name: float}, name: 0.5})


def test_a_mistyped_role_is_refused():
    """What it buys would not count as imported."""
    with pytest.raises(hf.InputError, match="Did you mean 'import'"):
        solve(1, type("Own", (hf.Import,), {"role": "imports"})("a", heat), demand=1)


def test_a_group_of_parameters_is_matched_by_label():
    class Tariff(hf.Parameters):
        surcharge: hf.Varying
        factor: float = hf.parameter(default=1)

    class Taxed(hf.Import):
        tariff: Tariff
        price = hf.derived(lambda self: self.tariff.factor * self.tariff.surcharge)

    assert solve(3, Taxed("a", heat, tariff=Tariff(surcharge=SERIES[::-1])), demand=[10, 0, 0]).cost == approx(10)
