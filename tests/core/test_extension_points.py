"""What a subclass can declare and ask for: the meaning of its limits, and `on` and `start`."""

import contextlib
import copy
import itertools
import threading

import linopy
import numpy as np
import pytest
from helpers import buy, heat, hours, over, site, solve
from pytest import approx

import hubframe as hf
from hubframe.solving.driver import solve_program


class Spared(hf.Import):
    max_starts: float
    uses_start = True

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        starts = (fleet.start * fleet.timeline.repeats).sum("time")
        fleet.add_constraint("start_limit", starts <= fleet.max_starts, parameter="max_starts", unit="starts")


def with_equations(write, base=hf.Import, **attributes):
    def formulate(cls, fleet):
        base.formulate.__func__(cls, fleet)
        write(fleet)

    return type("Own", (base,), {"formulate": classmethod(formulate), **attributes})


def reason(district):
    with pytest.raises(hf.InfeasibleError) as caught:
        district.solve()
    return str(caught.value)


@pytest.mark.parametrize("sizing", [{"size": 10}, {"size": over(5, 0.01)}, {"size": 10, "unit_size": 10}])
def test_starts_can_be_limited_without_a_start_cost(sizing):
    """With one start it serves the longer run, 16 kWh at 1. The other 8 kWh cost 3."""
    spared = Spared("own", heat, price=1, min_load=0.5, max_starts=1, **sizing)
    result = solve(5, spared, buy(3), demand=[8, 0, 8, 8, 0])
    assert result.costs["energy"].sum() == approx(40)
    assert result.variable("site", "own", "start").tolist() == approx([0, 0, 1, 0, 0])
    assert "starts" not in result.costs


@pytest.mark.parametrize("initial_load", [0, 1])
@pytest.mark.parametrize("pattern", list(itertools.product([0, 8], repeat=3))[1::2])
def test_a_start_is_counted_only_where_there_is_one(pattern, initial_load):
    """Even a reward for each start brings no more of them."""
    rewarded = with_equations(lambda fleet: fleet.add_cost("reward", fleet.start, -1, per="step"), uses_start=True)
    result = solve(3, rewarded("own", heat, size=10, min_load=0.5, initial_load=initial_load), demand=list(pattern))
    starts = np.diff(np.array(pattern) / 8, prepend=initial_load).clip(min=0)
    assert result.variable("site", "own", "start").tolist() == approx(starts)


def test_hours_of_operation_can_be_limited_without_a_cost():
    """It runs in the two hours with the most demand: 9 + 7 kWh at 1, and 2 + 5 kWh at 3."""
    limited = with_equations(lambda fleet: fleet.add_constraint("hours", fleet.on.sum("time") <= 2), uses_on=True)
    assert solve(4, limited("own", heat, price=1, size=10), buy(3), demand=[2, 9, 5, 7]).cost == approx(37)


def test_requested_starts_work_in_studies_and_saved_results(tmp_path):
    """Two equal days, of which each has two runs. Two starts serve the longer run of each day."""
    spared = Spared("own", heat, price=1, size=10, min_load=0.5, max_starts=2)
    district = site(hours(8, "6h"), spared, buy(3), demand=[8, 8, 0, 8] * 2)
    reduced = hf.typical_periods(district, 1, peaks=None).solve()
    reduced.save(tmp_path / "design.nc")
    assert hf.read_result(tmp_path / "design.nc").cost == approx(2 * 6 * (16 + 3 * 8))
    # On the calendar, the first day's last run goes on into the second day.
    assert hf.replay(district, reduced).cost == approx(6 * (40 + 3 * 8))
    assert hf.rolling_horizon(district, look_ahead_hours=48).cost == approx(6 * (40 + 3 * 8))


@pytest.mark.parametrize(("name", "setting"), [("on", "uses_on"), ("start", "uses_start")])
@pytest.mark.parametrize("other", [{}, {"min_load": 0.5, "start_cost": 1}])
def test_a_missing_variable_names_the_setting(name, setting, other):
    reading = with_equations(lambda fleet: getattr(fleet, name))
    with pytest.raises(hf.InputError, match=f"set {setting} = True"):
        solve(1, reading("a", heat, size=5), reading("b", heat, size=5, **other), demand=1)


def test_requested_starts_need_a_size():
    with pytest.raises(hf.InputError, match="uses_start needs one"):
        solve(1, Spared("own", heat, max_starts=1, unit_size=5), demand=1)


def test_a_declared_parameter_is_named():
    message = reason(site(3, Spared("own", heat, size=10, min_load=0.5, max_starts=1), demand=[8, 0, 8]))
    assert "Building 'site', Spared 'own': max_starts is in the way, by 1 starts." in message
    assert "uses_start" not in message


@pytest.mark.parametrize(
    ("bounds", "text"),
    [
        ({"upper": 2, "upper_parameter": "most", "unit": "kW"}, "Own 'own': most is in the way, by 3 kW"),
        ({"lower": 9, "lower_parameter": "least", "unit": "kW"}, "Own 'own': least is in the way, by 4 kW"),
    ],
)
def test_a_declared_bound_is_named(bounds, text):
    extra = with_equations(lambda fleet: fleet.add_flow(heat, fleet.add_variable("extra", **bounds)))
    assert text in reason(site(1, extra("own", heat, size=0), demand=5))


@pytest.mark.parametrize("definition", [True, False])
def test_a_definition_is_not_offered_as_a_remedy(definition):
    halved = with_equations(lambda fleet: fleet.add_limit("physics", fleet.flow, 0.5, definition=definition))
    message = reason(site(1, halved("own", heat, size=8), demand=5))
    assert "1 kW short" in message
    assert ("constraint 'physics' is in the way" in message) != definition


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"parameter": "cap", "definition": True}, "Drop parameter= or definition="), ({"parameter": 5}, "by its name")],
)
def test_a_wrong_declaration_is_refused(keywords, message):
    capped = with_equations(lambda fleet: fleet.add_constraint("cap", fleet.flow <= 5, **keywords))
    with pytest.raises(hf.InputError, match=message):
        solve(1, capped("own", heat), demand=1)


def test_a_default_is_refused_in_a_helper_function_too():
    def limit_of(component_class):
        return component_class.cap

    class Capped(hf.Import):
        cap: float = 10

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("cap", fleet.flow <= limit_of(cls))

    assert solve(1, Capped("a", heat, price=1), demand=8).cost == approx(8)
    with pytest.raises(hf.InputError, match=r"Use fleet\.cap"):
        solve(1, Capped("a", heat, cap=5), demand=8)
    assert Capped.cap == 10


def test_a_default_from_a_plain_mixin_is_refused():
    class HasCap:
        cap: float = 10

    class Capped(HasCap, hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("cap", fleet.flow <= cls.cap)

    with pytest.raises(hf.InputError, match=r"Use fleet\.cap"):
        solve(1, Capped("a", heat, cap=5), demand=8)


def test_a_chained_comparison_is_refused_after_any_operation():
    chained = with_equations(lambda fleet: 1 <= linopy.merge([1 * fleet.flow, 2 * fleet.flow]).sum("time") <= 5)
    with pytest.raises(hf.InputError, match="as true or false"):
        solve(2, chained("own", heat), demand=1)


def test_other_linopy_models_are_not_affected_while_a_class_is_formulated():
    unrelated = linopy.Model().add_variables(name="x") <= 1
    truths = []

    def test_elsewhere(fleet):
        thread = threading.Thread(target=lambda: truths.append(bool(unrelated)))
        thread.start()
        thread.join()

    solve(1, with_equations(test_elsewhere)("own", heat), demand=1)
    assert truths == [True]


def test_a_strategy_takes_the_place_of_the_solve():
    """This one closes the cheap supply, so 5 kWh cost 3 each."""

    def without_cheap_supply(request):
        flow = request.formulation.builder.model["Import.flow"]
        program = request.program.fixing(flow.labels.sel(component="site/cheap").values, 0.0)
        return solve_program(program, request.router, request.criteria)

    district = site(1, buy(1, name="cheap"), buy(3), demand=5)
    assert hf.Problem(district.graph, without_cheap_supply).solve().cost == approx(15)


def test_the_aliases():
    assert hf.pareto_front is hf.front
    assert hf.rolling_horizon is hf.rolling


@pytest.mark.parametrize("size", [10, over(10, 0.01)])
def test_a_limit_can_hold_only_while_the_unit_is_on(size):
    """While on, it gives at least 4 kW. So it serves the 6 kWh at 1, and the 2 kWh cost 3."""
    own = with_equations(lambda fleet: fleet.add_constraint("least", fleet.flow >= 4, only_if=fleet.on), uses_on=True)
    result = solve(2, own("own", heat, price=1, size=size), buy(3), demand=[2, 6])
    assert result.costs["energy"].sum() == approx(12)


@pytest.mark.parametrize("name", ["on", "flow"])
def test_a_condition_must_be_zero_or_one(name):
    own = with_equations(
        lambda fleet: fleet.add_constraint("least", fleet.flow >= 4, only_if=getattr(fleet, name)), uses_on=True
    )
    with pytest.raises(hf.InputError, match="either 0 or 1"):
        solve(2, own("own", heat, size=10, unit_size=5), demand=6)


@pytest.mark.parametrize(
    "plant", [Spared("own", heat, size=10, max_starts=1), hf.Import("own", heat, size=10, start_cost=1)]
)
def test_starts_warn_if_the_unit_can_idle_for_free(plant):
    with pytest.warns(hf.HubframeWarning, match="'own'.*never has to start again"):
        solve(3, plant, demand=[8, 0, 8])


def test_a_class_with_its_own_minimum_can_say_so():
    """It gives at least 4 kW while on, so it must start twice, at 5 each."""
    own = with_equations(
        lambda fleet: fleet.add_constraint("least", fleet.flow >= 4 * fleet.on), uses_start=True, idles_for_free=False
    )
    assert solve(3, own("own", heat, size=10, start_cost=5), demand=[8, 0, 8]).cost == approx(10)


def test_a_limit_that_is_none_names_the_way_to_leave_it_out():
    class Optional(hf.Import):
        most: float | None = None

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("most", fleet.flow <= fleet.most * fleet.size)

    with pytest.raises(hf.InputError, match="having"):
        solve(2, Optional("own", heat, size=5), demand=1)


def test_a_unit_without_a_parameter_is_refused():
    own = with_equations(lambda fleet: fleet.add_constraint("most", fleet.flow <= 4, unit="kW"))
    with pytest.raises(hf.InputError, match="together with parameter"):
        solve(2, own("own", heat), demand=1)


def test_an_annotated_setting_is_refused_below_a_class_that_sets_it():
    with pytest.raises(hf.InputError, match="without an annotation"):

        class Annotated(Spared):
            uses_start: bool = True


def test_a_mixin_that_two_bases_share_keeps_pythons_order():
    class Tariff:
        price = 1.0

    class Plain(Tariff, hf.Import):
        pass

    class Dear(Tariff, hf.Import):
        price = 2.0

    assert solve(1, Plain("own", heat), demand=10).cost == approx(10)

    class Both(Plain, Dear):
        pass

    assert solve(1, Both("own", heat), demand=10).cost == approx(20)
    assert Both.price == 2


def test_a_member_may_read_defaults_on_purpose():
    """Its size of 10 gives 10 x 0.8 x 60 / 80 = 6 kW at 1, and the other 4 kW cost 5."""

    class Derated(hf.Import):
        temperature: float = 60

        @property
        def availability(self):
            return super().availability * 0.8

        @property
        def usable(self):
            return super().usable * Derated.temperature / self.temperature

    for _ in range(2):
        assert solve(1, Derated("own", heat, price=1, size=10, temperature=80), buy(5), demand=10).cost == approx(26)


@pytest.mark.parametrize("change", ["property", "assigned later", "caught"])
def test_a_default_is_refused_however_it_is_declared_or_read(change):
    class Capped(hf.Import):
        cap: float = 8

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            with contextlib.suppress(ValueError):
                fleet.add_constraint("cap", fleet.flow <= (100 if cls.cap else 0))

    class Computed(Capped):
        cap = property(lambda self: 0)

    if change == "assigned later":
        Capped.cap = 6
    plant = Computed("own", heat) if change == "property" else Capped("own", heat, cap=0)
    with pytest.raises(hf.InputError, match=r"Use fleet\.cap"):
        solve(1, plant, demand=1)


def test_a_chained_comparison_of_a_copy_is_refused():
    chained = with_equations(lambda fleet: 1 <= copy.deepcopy(1 * fleet.flow) <= 5)
    with pytest.raises(hf.InputError, match="as true or false"):
        solve(2, chained("own", heat), demand=1)


@pytest.mark.parametrize("setting", ["uses_on", "uses_start"])
def test_plant_that_is_not_built_is_not_on(setting):
    rewarded = with_equations(lambda fleet: fleet.add_cost("reward", fleet.on, -1), **{setting: 1})
    plant = rewarded("own", heat, size=over(2, fixed_cost=100, max=30), min_load=0.5)
    assert solve(2, plant, buy(5), demand=1).cost == approx(10)


def test_the_bound_of_a_count_is_named():
    def write(fleet):
        trucks = fleet.add_variable("trucks", upper=2, kind="integer", upper_parameter="max_trucks")
        fleet.add_constraint("load", fleet.flow <= 5 * trucks, definition=True)

    assert "max_trucks is in the way, by 1" in reason(site(1, with_equations(write)("own", heat), demand=15))


def test_a_default_beside_the_fleets_own_value_only_warns():
    """The cap is the lower of the member's 20 kW and the default of 8 kW. The other 2 kW cost 5."""

    class Capped(hf.Import):
        cap: float = 8

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("cap", fleet.flow <= fleet.cap.clip(max=Capped.cap))

    with pytest.warns(hf.HubframeWarning, match=r"Use fleet\.cap"):
        assert solve(1, Capped("own", heat, price=1, cap=20), buy(5), demand=10).cost == approx(18)
