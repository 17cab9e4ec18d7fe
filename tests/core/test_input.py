"""Bad input is refused by place and mend; good input means the same in every form."""

import numpy as np
import pandas as pd
import pytest
from helpers import boiler, buy, gas, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf


def refusal(*components, **keywords):
    with pytest.raises(hf.InputError) as caught:
        site(3, *components, **keywords).build()
    return str(caught.value)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([10, np.nan, 10], ["NaN", "2025-01-01 01:00"]),
        ([10, None, 10], ["NaN", "2025-01-01 01:00"]),
        (np.ma.masked_equal([10, 0, 10], 0), ["NaN", "2025-01-01 01:00"]),
        (pd.Series([1, 1, pd.NA], hours(3), dtype="Float64"), ["NaN", "2025-01-01 02:00"]),
        ([1, 1, np.inf], ["inf", "2025-01-01 02:00"]),
        ([1, 1], ["2 values", "3 steps"]),
        ([1], ["1 values", "3 steps"]),
        (np.ones((3, 1)), ["shape (3, 1)"]),
        (pd.Series(1, hours(3, start="2018")), ["no value for 2025-01-01 00:00", "2018"]),
        (pd.Series(1, hours(3, tz="UTC")), ["time zone", "2025-01-01 00:00"]),
        (pd.Series(1, hours(12, "15min")), ["2025-01-01 00:15", "resample"]),
        (pd.Series(1, hours(3).append(hours(1))), ["twice"]),
        (pd.Series([1, 1, 1]), ["without time stamps", "to_numpy"]),
        (["1", "2", "3"], ["not made of numbers"]),
        ("5", ["'5'", "Give a number"]),
        (True, ["True", "Give a number"]),
        (None, ["None", "Give a number"]),
    ],
)
def test_bad_series_are_named(value, words):
    for message, place in (
        (refusal(buy(value)), "Building 'site', Import 'supply': price"),
        (refusal(buy(1), demand={heat: value}), "Building 'site': demand['heat']"),
    ):
        assert message.startswith(place)
        assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (buy(1, size=-1), "size is -1. Give a number that is at least 0"),
        (buy(1, size=[1, 2, 3]), "size cannot vary in time"),
        (buy(1, size=hf.Invest(-5, 20)), "size: cost is -5"),
        (buy(1, size=hf.Invest(5, 0)), "size: lifetime is 0"),
        (buy(1, size=hf.Invest(5, 1, min=3, max=2)), "min (3) is above max (2)"),
        (buy(1, size=hf.Invest(5, 1, min=3, max=3.5, step=2)), "no whole number of units"),
        (buy(1, size=hf.Invest(5, 1, maintenance=2)), "2 % is 0.02"),
        (hf.Import("x", "heat"), "carrier is 'heat'. Give a Carrier"),
        (hf.Import("", heat), "name is empty"),
        (hf.Storage("x", heat, size=1, charge_efficiency=1.1), "charge_efficiency is 1.1"),
        (hf.Storage("x", heat, size=1, discharge_efficiency=0), "discharge_efficiency is 0"),
        (hf.Storage("x", heat, size=1, loss=1), "loss is 1. Give a number that is at least 0 and below 1"),
        (hf.Storage("x", heat, size=1, cyclic="day"), "cyclic is 'day'"),
        (hf.Storage("x", heat, size=1, initial=50), "half full is 0.5"),
        (hf.Storage("x", heat, size=None, static_loss=0.1), "size is None"),
        (hf.Storage("x", heat, size=None, initial=0.1), "size is None"),
        (hf.Source("x", heat, size=None, profile=1, curtail=False), "size is None"),
        (hf.Source("x", heat, size=1, profile=[0, -1, 0]), "profile is -1 at 2025-01-01 01:00"),
        (hf.Source("x", heat, size=1, profile=1, curtail="no"), "curtail is 'no'"),
        (boiler(min_load=0.5), "size is None"),
        (boiler(rated=power), "neither takes nor gives"),
        (boiler(efficiency=-1), "outputs['heat'] is -1"),
        (boiler(efficiency=0), "always 0"),
        (hf.Converter("x", inputs={"gas": 1}, outputs={heat: 1}), "a key that is 'gas'. Give a Carrier"),
        (hf.Converter("x", inputs={heat: 1}, outputs={heat: 2}), "both inputs and outputs"),
        (hf.Converter("x", inputs={}, outputs={}), "both empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_parameters_are_named(component, words):
    message = refusal(component)
    assert message.startswith(f"Building 'site', {type(component).__name__} {component.name!r}")
    assert words in message


@pytest.mark.parametrize(
    ("act", "nearest"),
    [
        (lambda: hf.Import("x", heat, prise=1), "price"),
        (lambda: hf.Invest(1, 1, fixedcost=1), "fixed_cost"),
        (lambda: hf.Building("x", demands={}), "demand"),
        (lambda: hf.District(hours(1), intrest=0.1), "interest"),
        (lambda: hf.Network("x", heat).connect("a", "b", lenght=1), "length"),
        (lambda: setattr(buy(1), "prices", 2), "price"),
        (lambda: setattr(hf.Building("x"), "roof", 2), "roof_area"),
        (lambda: site(1, buy(1)).solve(timelimit=1), "time_limit"),
        (lambda: site(1, buy(1)).build().solve(gaps=1), "gap"),
        (lambda: site(1, buy(1)).solve(solver="higs"), "highs"),
        (lambda: site(1, buy(1)).solve(solver_options={"presolv": "off"}), "presolve"),
        (lambda: solve(1, buy(1)).flow("site", "suply", heat), "supply"),
        (lambda: solve(1, buy(1)).flow("sight", "supply", heat), "site"),
    ],
)
def test_a_misspelt_name_gets_the_nearest(act, nearest):
    with pytest.raises(hf.InputError, match=f"'{nearest}'"):
        act()


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: hf.Building("x").add(buy(1), buy(2)), "two components named 'supply'"),
        (lambda: hf.Building("x").add([buy(1)]), "no component"),
        (lambda: site(1).add(hf.Building("site")), "name 'site' twice"),
        (lambda: site(1).add(hf.Network("site", heat)), "name 'site' twice"),
        (lambda: site(1).add(buy(1)), "Add components to a building"),
        (lambda: site(1, buy(1), position=(1, 2, 3)).solve(), r"Give \(x, y\)"),
        (lambda: hf.District(hours(1)).solve(), "no demand and no component"),
        (lambda: hf.District(hours(1), interest=3).solve(), "3 % is 0.03"),
        (lambda: hf.Storage("x", heat), "needs 'size'"),
        (lambda: hf.Import("x", heat, 0.1), "Use keywords"),
        (lambda: hf.Carrier(""), "needs a name"),
        (lambda: site(1, buy(1)).solve(gap=5), "1 % is 0.01"),
        (lambda: site(1, buy(1)).solve(time_limit=0), "time_limit is 0"),
        (lambda: site(1, buy(1)).solve(objective="co2"), "'cost' or 'emissions'"),
        (lambda: site(1, buy(1)).solve(solver_options={"presolve": "never"}), "refuses presolve"),
        (lambda: site(1, buy(1)).solve(solver_options={"mip_rel_gap": 1}), r"solve\(gap="),
    ],
)
def test_bad_structure(act, words):
    with pytest.raises(hf.InputError, match=words):
        act()


def test_a_refused_addition_changes_nothing():
    building = hf.Building("x").add(buy(1))
    with pytest.raises(hf.InputError):
        building.add(boiler(), buy(2))
    assert [each.name for each in building.components] == ["supply"]


def test_edits_are_checked_again():
    district = site(1, buy(1), boiler())
    district["site"]["boiler"].name = "supply"
    with pytest.raises(hf.InputError, match="two components named"):
        district.solve()


def test_series_are_matched_by_label():
    """By position the cost would be 1 * 3 + 10 * 2 + 100 * 1 = 123."""
    demand = pd.Series([1, 2, 3], hours(3))[::-1]
    assert solve(3, buy([1, 10, 100]), demand=demand).cost == approx(321)


def test_a_longer_series_or_another_zone_is_matched_too():
    demand = pd.Series([7, 1, 2, 7], hours(4, start="2024-12-31 22:00", tz="UTC"))
    assert solve(hours(2, tz="Europe/Zurich"), buy([1, 10]), demand=demand).cost == approx(21)


def test_every_parameter_as_a_constant_series_gives_the_same_model():
    def model(form):
        store = hf.Storage(
            "store",
            heat,
            size=over(3, form(0.01), max=form(50)),
            loss=form(0.02),
            static_loss=form(0.001),
            charge_efficiency=form(0.9),
            discharge_efficiency=form(0.8),
            max_charge=form(4),
            max_discharge=form(5),
            initial=form(0.5),
        )
        components = [
            buy(form(1), gas, emissions=form(0.2), peak_price=form(100), upkeep=form(50)),
            hf.Converter(
                "boiler",
                inputs={gas: form(1)},
                outputs={heat: form(0.9)},
                size=over(3, form(1), max=form(20)),
                min_load=form(0.1),
            ),
            hf.Source("sun", heat, profile=form(0.3), size=form(2)),
            hf.Export("dump", heat, price=form(-0.1)),
        ]
        return site(3, *components, store, demand=[1, 12, 3]).build().model

    plain, as_series = model(float), model(lambda value: pd.Series(value, hours(3)))
    assert (plain.matrices.A != as_series.matrices.A).nnz == 0
    assert (plain.matrices.indicator_A != as_series.matrices.indicator_A).nnz == 0
    for name in ("b", "c", "lb", "ub"):
        assert (getattr(plain.matrices, name) == getattr(as_series.matrices, name)).all()


def test_names_may_hold_any_text():
    first = hf.Building("a/b", demand={heat: 1}).add(buy(1, name="c"))
    second = hf.Building("a", demand={heat: 2}).add(buy(1, name="b/c"))
    result = hf.District(hours(1)).add(first, second).solve()
    assert result.sizes.to_dict() == approx({("a/b", "c"): 1, ("a", "b/c"): 2})


def test_carriers_that_differ_only_in_case_are_warned_of():
    with pytest.warns(hf.HubframeWarning, match="'heat' and 'Heat' are two different carriers"):
        solve(1, buy(1, hf.Carrier("Heat"), "cheap"), buy(5), demand=1)
