"""What cannot be met is named."""

import pytest
from helpers import boiler, buy, gas, heat, hours, power, site

import hubframe as hf


def reason(district, **keywords):
    with pytest.raises(hf.InfeasibleError) as caught:
        district.solve(**keywords)
    return str(caught.value)


def test_a_boiler_that_is_too_small():
    message = reason(site(3, buy(1, gas), boiler(size=5), demand=[1, 10, 1]))
    assert "Building 'site': 'heat' is 5 kW short at 2025-01-01 01:00." in message


def test_hours_are_given_as_runs_with_the_worst():
    message = reason(site(5, buy(1, size=5), demand=[6, 9, 0, 0, 7]))
    assert "up to 4 kW short in 3 steps (2025-01-01 00:00 to 2025-01-01 01:00, 2025-01-01 04:00)" in message
    assert "most at 2025-01-01 01:00" in message


def test_a_building_with_no_supply_at_all():
    """Its balance has no term. linopy drops such a row and calls the rest optimal."""
    message = reason(site(1, buy(1), demand=5).add(hf.Building("annex", demand={heat: 5})))
    assert "Building 'annex': 'heat' is 5 kW short at 2025-01-01 00:00. Nothing there gives it." in message
    assert "'site'" not in message


def test_demand_at_night_with_only_pv():
    message = reason(site(2, hf.Source("pv", power, profile=[1, 0], size=hf.Invest(1, 1)), demand={power: 5}))
    assert "'electricity' is 5 kW short at 2025-01-01 01:00" in message


def test_missing_fuel_is_named_at_the_demand():
    pump = hf.Converter("pump", inputs={power: 1}, outputs={heat: 3})
    assert "'heat' is 9 kW short at 2025-01-01 00:00. Converter 'pump' needs 'electricity'" in reason(
        site(1, pump, demand=9)
    )


def test_a_surplus():
    message = reason(site(2, hf.Source("waste", heat, profile=[1, 0.5], size=15, curtail=False), buy(1), demand=10))
    assert "'heat' is 5 kW in surplus at 2025-01-01 00:00" in message


def test_a_minimum_load_that_only_integrality_makes_impossible():
    message = reason(site(1, buy(1, gas), boiler(size=10, min_load=0.5), demand=2))
    assert "2 kW short" in message
    assert "Converter 'boiler': min_load is in the way, by 3 kW at 2025-01-01 00:00" in message


def test_a_minimum_load_is_not_blamed_for_a_boiler_that_is_too_small():
    assert "min_load" not in reason(site(1, buy(1, gas), boiler(size=10, min_load=0.5), demand=12))


@pytest.mark.parametrize(
    ("limits", "blamed"),
    [
        ({"size": 10, "max_discharge": 4}, "max_discharge is in the way, by 2 kW at 2025-01-01 01:00"),
        ({"size": 10, "max_charge_rate": 0.1}, "max_charge_rate is in the way, by 5 kW at 2025-01-01 00:00"),
        ({"size": 10, "min_level": 0.7}, "min_level is in the way, by 3 kWh at 2025-01-01 01:00"),
        ({"size": 10, "initial": 0.9}, "the return to its initial level is in the way, by 5 kWh"),
        ({"size": 2}, "its size is in the way, by 4 kWh at 2025-01-01 00:00"),
        ({"size": hf.Invest(1, 1, max=2)}, "the max of its Invest is in the way, by 4."),
    ],
)
def test_a_storage_condition(limits, blamed):
    """6 kWh must pass through the tank from the first hour to the second."""
    sun = hf.Source("sun", heat, profile=[1, 0], size=100)
    assert f"Storage 'tank': {blamed}" in reason(site(2, sun, hf.Storage("tank", heat, **limits), demand=[0, 6]))


def test_a_cyclic_store_is_no_supply():
    assert "cyclic" in reason(site(2, hf.Storage("tank", heat, size=10, initial=1), demand=1))


def test_a_ramp():
    message = reason(site(2, buy(1, size=10, ramp_up=0.2), demand=[0, 7]))
    assert "Import 'supply': ramp_up is in the way, by 5 kW at 2025-01-01 01:00" in message


def test_a_roof():
    panels = hf.Source("panels", heat, profile=0.5, size=hf.Invest(1, 1), roof_per_size=1)
    assert "Building 'site': roof_area is in the way, by 2 m2" in reason(site(1, panels, demand=6, roof_area=10))


class Rationed(hf.Import):
    quota: float

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        fleet.add_constraint("quota", fleet.flow.sum("time") <= fleet.quota)


def test_a_subclass_constraint_is_blamed_only_where_it_binds():
    ample = hf.Building("annex", demand={heat: 1}).add(Rationed("wood", heat, quota=50))
    message = reason(site(3, Rationed("wood", heat, quota=20), demand=10).add(ample))
    assert "Building 'site', Rationed 'wood', constraint 'quota' is in the way, by 10." in message
    assert "annex" not in message


def test_a_users_constraint_that_causes_a_shortage():
    problem = site(2, buy(1), demand=5).build()
    problem.model.add_constraints(problem.model["Import.flow"].sum() <= 7, name="mine")
    with pytest.raises(hf.InfeasibleError, match="The constraint 'mine' is in the way, by 3"):
        problem.solve()


def test_a_subclass_variable_that_earns_without_end():
    class Certified(hf.Import):
        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_cost("certificates", fleet.add_variable("certificates"), -1)

    with pytest.raises(hf.UnboundedError, match="Certified 'green', variable 'certificates'"):
        site(2, Certified("green", heat), demand=1).solve()


def test_a_shortage_is_not_blamed_on_a_cap():
    message = reason(site(1, buy(1, size=5, emissions=1), demand=10), max_emissions=100)
    assert "5 kW short" in message
    assert "max_emissions" not in message


def test_typical_steps_are_named_by_period():
    time = hf.Timeline.periods([12, 12], weights=[1, 364])
    assert "1 kW short at period 1, step 0" in reason(site(time, buy(1, size=5), demand=[0, 0, 6, 0]))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_shortage_is_found_at_any_scale(scale):
    assert "short" in reason(site(1, buy(1, size=0.999 * scale), demand=scale))


def test_many_buildings_make_a_short_message():
    homes = [hf.Building(f"B{number}", demand={heat: 1}) for number in range(40)]
    assert reason(hf.District(hours(1)).add(*homes)).endswith("and 30 more.")


def test_a_users_constraint_without_a_live_term():
    problem = site(1, buy(1), demand=1).build()
    problem.model.add_constraints(0 * problem.model["Import.flow"] == 5, name="mine")
    with pytest.raises(hf.InfeasibleError, match=r"'mine'.* by 5"):
        problem.solve()


@pytest.mark.parametrize("name", ["budget", "capacity", "v1.2"])
def test_a_budget_is_named_whatever_it_is_called(name):
    problem = site(6, buy(1, size=hf.Invest(900, 20)), demand=5).build()
    problem.model.add_constraints(900 * problem.model["Import.size"] <= 3000, name=name)
    with pytest.raises(hf.InfeasibleError, match=f"constraint '{name}' is in the way, by 1,500"):
        problem.solve()


def test_a_by_product_without_an_outlet():
    engine = hf.Converter("engine", inputs={gas: 1}, outputs={heat: 0.5, power: 0.3})
    battery = hf.Storage("battery", power, size=5, charge_efficiency=0.9, max_charge=1)
    message = reason(site(2, buy(1, gas), engine, battery, demand=10))
    assert "also gives 'electricity', which nothing there uses" in message
    assert "max_charge" not in message


def test_a_store_does_not_heap_up_the_shortage():
    assert "is 5 kW short in 6 steps" in reason(site(6, buy(1, size=5), hf.Storage("tank", heat, size=10), demand=10))


def test_a_store_that_cannot_make_up_its_loss():
    tank = hf.Storage("tank", heat, size=20, min_level=0.9, loss=0.1, max_charge=0.1)
    assert "max_charge is in the way" in reason(site(3, buy(1), tank))


def test_a_max_that_is_far_too_low():
    assert "by 9,995" in reason(site(1, buy(1, size=hf.Invest(1, 1, max=5)), demand=10_000))


def test_a_small_connection_behind_a_large_boiler():
    message = reason(site(1, buy(1, gas, size=4), boiler(size=50, efficiency=0.8), demand=8))
    assert "Import 'supply': its size is in the way, by 6 kW" in message
    assert "'boiler'" not in message
