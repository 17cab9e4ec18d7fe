"""The door for new technologies."""

import pickle

import linopy
import numpy as np
import pandas as pd
import pytest
from helpers import buy, gas, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf

hydrogen = hf.Carrier("hydrogen")


class Electrolyser(hf.Converter):
    efficiency: hf.Varying = 0.65
    inputs = {power: 1}
    outputs = hf.derived(lambda self: {hydrogen: self.efficiency})


class Ramped(hf.Import):
    ramp: float
    available: hf.Varying = 1

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        rise = fleet.flow - fleet.previous(fleet.flow, before=0)
        fleet.add_constraint("ramp", rise <= fleet.size * fleet.ramp * fleet.timeline.duration)
        fleet.add_limit("available", fleet.flow, fleet.available)


class Blend(hf.Component):
    """Burns gas and up to a share of hydrogen."""

    main: hf.Carrier = gas
    added: hf.Carrier = hydrogen
    output: hf.Carrier = heat
    most_added: float = 0.2

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        main, added = fleet.add_variable("main_fuel"), fleet.add_variable("added_fuel")
        fleet.add_constraint("blend", added <= (main + added) * fleet.most_added)
        fleet.add_limit("capacity", main + added)
        fleet.add_flow(fleet.main, -main)
        fleet.add_flow(fleet.added, -added)
        fleet.add_flow(fleet.output, main + added)
        fleet.add_emissions(0.2 * main)
        fleet.add_cost("service", 8760, per="year")


def with_equations(equations, base=hf.Import, **fields):
    def formulate(cls, fleet):
        base.formulate.__func__(cls, fleet)
        equations(fleet)

    return type("Mine", (base,), {"formulate": classmethod(formulate), **fields})


def test_new_numbers_only():
    result = solve(2, buy(1, power), Electrolyser("cell", efficiency=[0.5, 0.25]), demand={hydrogen: 1})
    assert result.cost == approx(2 + 4)
    assert pickle.loads(pickle.dumps(Electrolyser("cell"))).outputs == {hydrogen: 0.65}


def test_a_subclass_may_use_a_property_or_its_own_constructor():
    class ByProperty(hf.Converter):
        cop: hf.Varying
        inputs = {power: 1}

        @property
        def outputs(self):
            return {heat: self.cop}

    class ByConstructor(hf.Converter):
        def __init__(self, name, cop, **keywords):
            super().__init__(name, inputs={power: 1}, outputs={heat: cop}, **keywords)

    for pump in (ByProperty("pump", cop=[4, 2]), ByConstructor("pump", [4, 2])):
        assert solve(2, buy(1, power), pump, demand=8).cost == approx(6)


def test_a_subclass_is_validated_without_registration():
    with pytest.raises(hf.InputError, match=r"Electrolyser 'cell': efficiency is missing .NaN. at 2025-01-01 01:00"):
        solve(2, Electrolyser("cell", efficiency=[1, np.nan]))
    with pytest.raises(hf.InputError, match="Did you mean 'efficiency'"):
        Electrolyser("cell", eficiency=1)
    with pytest.raises(hf.InputError, match="Did you mean 'charge_efficiency'"):
        type("Mine", (hf.Storage,), {"charge_eficiency": 0.9})


def test_a_narrower_annotation_keeps_the_limits():
    class Cell(hf.Storage):
        loss: float = 2

    with pytest.raises(hf.InputError, match="loss is 2"):
        solve(1, Cell("cell", power, size=1))


@pytest.mark.parametrize("semantics", ["legacy", "v1"])
def test_a_ramp_counts_hours_and_starts_from_rest_under_both_semantics(semantics):
    """24,600 if the ramp were per step."""
    unit = Ramped("unit", heat, price=10, size=100, ramp=0.1, available=[0, 1, 1])
    with linopy.options as options:
        options.set_value(semantics=semantics)
        assert solve(hours(3, "2h"), unit, buy(100), demand=50).cost == approx(19_200)
        assert solve(1, Ramped("unit", heat, size=10, ramp=0.1), buy(1), demand=5).cost == approx(4)
        assert linopy.options["semantics"] == semantics


def test_each_typical_period_starts_from_the_stated_state():
    time = hf.Timeline.periods([1, 1], weights=[1, 1])
    result = solve(time, Ramped("unit", heat, size=10, ramp=0.1), buy(1), demand=5)
    assert list(result.flow("site", "unit", heat)) == approx([1, 2, 1, 2])


def test_a_wholly_new_component():
    result = solve(1, buy(2, gas), buy(1, hydrogen, name="tube"), Blend("burner"), demand=10)
    assert (result.cost, result.emissions) == approx((8 * 2 + 2 * 1 + 1, 1.6))
    assert result.costs.loc[("site", "burner"), "service"] == approx(1)
    assert result.variable("site", "burner", "added_fuel").item() == approx(2)
    assert result.sizes["site", "burner"] == approx(10)


def test_linopy_calls_grow_with_classes_not_buildings(monkeypatch):
    calls = []
    for kind, name in [
        (linopy.Model, "add_variables"),
        (linopy.Model, "add_constraints"),
        (linopy.LinearExpression, "__init__"),
    ]:
        original = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *a, _original=original, **k: calls.append(1) or _original(*a, **k))

    def count(buildings):
        homes = [
            hf.Building(str(n), demand={heat: n}).add(
                Ramped("unit", heat, size=over(2, 1 + n), ramp=0.5), hf.Storage("tank", heat, size=n)
            )
            for n in range(buildings)
        ]
        calls.clear()
        hf.District(hours(2)).add(*homes, hf.Network("pipes", heat).connect_star(homes[0], homes)).build()
        return len(calls)

    assert count(3) == count(60) > 0


def test_each_member_keeps_its_own_values():
    homes = [
        hf.Building(str(n), demand={heat: 10}).add(Ramped("unit", heat, size=10, ramp=n / 10), buy(1))
        for n in (3, 1, 2)
    ]
    assert list(hf.District(hours(1)).add(*homes).solve().costs["energy"]) == approx([0, 7, 0, 9, 0, 8])


def test_variables_may_have_dimensions_of_their_own():
    def tiers(fleet):
        tier = pd.Index([1, 3], name="tier")
        drawn = fleet.add_variable("drawn", upper=4, over=["time", tier])
        fleet.add_constraint("tiers", drawn.sum("tier") == fleet.flow)
        fleet.add_cost("tariff", drawn * drawn.coords["tier"])

    result = solve(hours(2, "2h"), with_equations(tiers)("grid", heat), demand=[2, 6])
    assert result.cost == approx(2 * (2 + 4 + 2 * 3))
    assert result.variable("site", "grid", "drawn").sel(tier=3).values == approx([0, 2])


def test_a_switched_equation_needs_no_big_m():
    """Running costs 5 an hour, which 1 kW does not repay and 10 kW do."""

    def standby(fleet):
        on = fleet.add_variable("on", kind="binary")
        fleet.add_constraint("off", fleet.flow == 0, unless=on)
        fleet.add_cost("standby", 5 * on)

    assert solve(2, with_equations(standby)("unit", heat), buy(1), demand=[1, 10]).cost == approx(1 + 5)


def test_a_cost_on_a_seasonal_level_counts_each_real_step():
    holding = with_equations(lambda fleet: fleet.add_cost("rent", 0.01 * fleet.level), hf.Storage)
    time = hf.Timeline.periods([2], weights=[6, 6], order=[0, 0, 1, 1])
    result = solve(time, hf.Source("sun", heat, profile=[1, 0], size=1), holding("store", heat, size=9), demand=[0, 1])
    assert result.cost == approx(0.01 * (2 + 4 + 2 + 0) * 2 * 3)


def test_two_classes_of_one_name():
    first, second = (with_equations(lambda fleet, n=n: fleet.add_constraint("most", fleet.flow <= n)) for n in (1, 2))
    assert solve(1, first("a", heat), second("b", heat), buy(1), demand=10).cost == approx(7)


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        (lambda fleet: fleet.prise, "Did you mean 'price'"),
        (lambda fleet: fleet.add_variable("flow"), "'flow' twice"),
        (lambda fleet: fleet.add_constraint("x", fleet.flow - fleet.flow.shift(time=1) <= 1), "fleet.previous"),
        (lambda fleet: fleet.add_constraint("x", fleet.price <= 1), "compares variables"),
        (lambda fleet: fleet.add_flow(gas, fleet.flow), "none of its fields names"),
        (lambda fleet: fleet.add_cost("x", fleet.size), "per hour, which does not fit"),
        (lambda fleet: fleet.add_cost("x", fleet.flow, per="year"), "per year, which does not fit"),
        (lambda fleet: fleet.add_cost("x", fleet.price * np.nan), "undefined"),
        (lambda fleet: fleet.previous(fleet.flow), "before= and cyclic="),
    ],
)
def test_slips_in_equations_are_refused(equations, words):
    with pytest.raises(hf.InputError, match=words):
        solve(2, with_equations(equations)("x", heat))


def test_slips_in_classes_are_refused():
    class Forgetful(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            pass

    class Unconnected(hf.Import):
        fuel: hf.Carrier = gas

    class Shadowing(hf.Import):
        interest: float = 0

    for kind, words in ((Forgetful, "must call super"), (Unconnected, "nothing flows"), (Shadowing, "Rename it")):
        with pytest.raises(hf.InputError, match=words):
            site(1, kind("x", heat)).build()


def test_equations_on_an_unlimited_size_are_refused():
    """The solver would make the size whatever lifts the ramp."""
    with pytest.raises(hf.InputError, match="Ramped 'unit': size is None"):
        solve(1, Ramped("unit", heat, ramp=0.1), demand=5)


def test_equations_on_built_make_it_a_decision_or_are_refused():
    def standby(fleet):
        fleet.add_cost("standby", 7 * fleet.built, per="span")

    with pytest.raises(hf.InputError, match="uses_built"):
        solve(1, with_equations(standby)("unit", heat, size=over(1)), buy(1), demand=5)
    unit = with_equations(standby, uses_built=True)("unit", heat, size=over(1))
    assert [solve(1, unit, buy(1), demand=demand).cost for demand in (5, 10)] == approx([5, 7])


def test_members_may_differ_in_their_carriers():
    class Burner(hf.Component):
        fuels: hf.Ratios
        output: hf.Carrier = heat

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            burnt = fleet.add_variable(
                "burnt", over=[fleet.fuels.indexes["carrier"], "time"], upper=99 * (fleet.fuels > 0)
            )
            fleet.add_flow(fleet.fuels.carrier, -burnt)
            fleet.add_flow(fleet.output, (burnt * fleet.fuels).sum("carrier"))

    annex = hf.Building("annex", demand={heat: 1}).add(buy(1, power), Burner("burner", fuels={power: 1}))
    assert site(1, buy(1, gas), Burner("burner", fuels={gas: 0.5, power: 1}), demand=1).add(
        annex
    ).solve().cost == approx(3)


def test_a_formulate_that_would_not_run_is_refused():
    with pytest.raises(hf.InputError, match="Did you mean 'formulate'"):
        type("Mine", (hf.Import,), {"formulat": classmethod(lambda cls, fleet: None)})
    with pytest.raises(hf.InputError, match="@classmethod"):
        solve(1, type("Mine", (hf.Import,), {"formulate": lambda cls, fleet: None})("x", heat))


def test_a_class_may_be_called_link():
    district = site(1, type("Link", (hf.Import,), {})("x", heat)).add(hf.Building("B", demand={heat: 2}))
    assert district.add(hf.Network("pipes", heat).connect("site", "B")).solve().links["sent"].item() == approx(2)


def test_a_subclass_revises_what_it_assumed():
    class Haulage(hf.Import):
        def revise(self, outcome):
            price = 1 + 0.1 * outcome.variable("flow").mean()
            return {} if price == self.price else {"price": price}

    wood = Haulage("wood", heat, price=1)
    result = solve(2, wood, demand=30)
    assert (result.cost, wood.price) == (approx(240), 1)
    assert "for the assumptions" in str(result)


def test_all_missing_parameters_are_named_at_once():
    with pytest.raises(hf.InputError, match=r"(?s)'module_efficiency'.*20 % is 0.2.*'temperature_coefficient'.*-0.004"):
        hf.Photovoltaics("pv", irradiance=1, ambient_temperature=1, size=1)
