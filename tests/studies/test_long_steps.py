"""`resampled`: what each series means on longer steps, the warning, and levels within a step."""

import functools
import pickle
from typing import Annotated

import numpy as np
import pytest
from helpers import buy, gas, heat, hours, over, power, site
from pytest import approx

import hubframe as hf

DAYLIGHT = np.array([0] * 9 + [1] * 6 + [0] * 9)


def collectors(irradiance=800 * DAYLIGHT, size=100):
    """At 800 W/m2, each m2 gives 0.75 * 800 - 3.5 * 50 = 425 W. At the day's mean of 200 W/m2 it gives nothing."""
    losses = {"linear_loss": 3.5, "fluid_temperature": 60, "ambient_temperature": 10}
    return hf.SolarThermal("sun", size=size, irradiance=irradiance, efficiency=0.75, **losses)


def sell(carrier=heat, price=1, **keywords):
    return hf.Export("sold", carrier, price=price, **keywords)


def in_one_step(count, *components, **keywords):
    return hf.resampled(site(count, *components, **keywords), count)


def warned(district, words):
    with pytest.warns(hf.HubframeWarning, match=f"too long for this model.*{words}"):
        return district.solve()


def test_the_yield_is_averaged_and_not_the_weather():
    assert in_one_step(24, collectors(), sell()).solve().cost == approx(-6 * 42.5)
    curve = {0: 0, 5: 10, 10: 100}
    wind = hf.WindTurbine("wind", size=100, wind_speed=[0, 10, 0, 10], power_curve=curve, hub_height=10)
    assert in_one_step(4, wind, sell(power)).solve().cost == approx(-200)
    river = hf.SmallHydro("river", size=100, water_flow=[0, 2], residual_flow=1, head=1, efficiency=1)
    assert in_one_step(2, river, sell(power)).solve().cost == approx(-9.81, rel=1e-3)


def test_a_heat_pump_draws_the_same_electricity():
    """12 kW take 6 and then 2 kW. The mean COP of 4 would give 6 kWh in all."""
    pump = hf.HeatPump("pump", cop=[2, 6])
    assert in_one_step(2, pump, buy(1, power), demand=12).solve().cost == approx(8)


def test_a_heat_pump_keeps_its_balance_at_part_load():
    """At half load it takes 60 % of its full 10 and 4 kW. The source gives the rest of 20 kWh."""
    curve = hf.PartLoad(output=[0.5, 1], input=[0.6, 1])
    pump = hf.HeatPump("pump", cop=[2, 5], source=gas, size=20, part_load=curve)
    result = in_one_step(2, pump, buy(1, power), buy(0, gas, "ground"), demand=10).solve()
    assert (result.cost, 2 * result.flow("site", "ground", gas).item()) == approx((8.4, 11.6))


class Squared:
    @property
    def mixed_in(self):
        return self.wind**2


class Site(hf.Parameters):
    wind: hf.Varying


class Mill(Squared, hf.Source):
    wind: hf.Varying
    profile: hf.Varying = 1


class ByDerivedField(Mill):
    profile = hf.derived(lambda self: self.wind**2)


class ByGroup(Mill):
    place: Site
    profile = hf.derived(lambda self: self.place.wind**2)


class ByFieldAsProperty(Mill):
    @property
    def profile(self):
        return self.wind**2


class ByUsable(Mill):
    @property
    def usable(self):
        return super().usable * self.wind**2


class ByOwnProperties(Mill):
    profile = 100

    @functools.cached_property
    def cached(self):
        return self.wind**2

    @classmethod
    def formulate(cls, fleet):
        super().formulate(fleet)
        fleet.add_constraint("wind", 2 * fleet.flow <= fleet.cached + fleet.mixed_in)


@pytest.mark.parametrize("kind", [ByDerivedField, ByGroup, ByFieldAsProperty, ByUsable, ByOwnProperties])
def test_what_a_subclass_derives_is_averaged(kind):
    """0 + 16 kWh, where the mean wind would give 8."""
    group = {"place": Site(wind=[0, 4])} if kind is ByGroup else {}
    mill = kind("mill", heat, size=1, wind=1 if group else [0, 4], **group)
    assert in_one_step(2, mill, sell()).solve().cost == approx(-16)


def test_a_subclass_declares_what_its_series_mean():
    class Capped(hf.Import):
        cap: Annotated[hf.Varying, hf.Resampling("lowest")]

        @property
        def fee(self) -> Annotated[np.ndarray, hf.Resampling("highest")]:
            return self.cap / 10

        @classmethod
        def formulate(cls, fleet):
            super().formulate(fleet)
            fleet.add_constraint("cap", fleet.flow <= fleet.cap)
            fleet.add_cost("fees", fleet.flow, fleet.fee)

    assert in_one_step(2, Capped("capped", heat, cap=[2, 6]), buy(1), demand=5).solve().cost == approx(2 * (1.2 + 3))
    with pytest.raises(hf.InputError, match="no rule 'higest'"):
        hf.Resampling("higest")


def test_edits_after_resampling_count():
    district = in_one_step(24, collectors(), sell())
    district["site"]["sun"].efficiency = 0.5
    assert district.solve().cost == approx(-6 * 22.5)
    district["site"]["sun"].irradiance[:] = 400
    assert district.solve().cost == approx(-24 * 2.5)


def test_revised_fields_combine_with_the_full_series():
    class Fouling(Mill):
        clean: hf.Varying = 1
        profile = hf.derived(lambda self: self.clean * self.wind**2)

        def revise(self, outcome):
            return {} if np.ndim(self.clean) else {"clean": np.array([0.5, 0.25])}

    district = hf.resampled(site(4, Fouling("mill", heat, size=1, wind=[0, 4, 2, 0]), sell()), 2)
    assert district.solve().cost == approx(-8 - 1)


def test_sizing_replay_and_saving(tmp_path):
    """Each m2 earns 2.55 and costs 2."""
    full = site(24, collectors(size=over(24, 2, max=10)), sell())
    reduced = pickle.loads(pickle.dumps(hf.resampled(full, 24)))
    reduced.solve().save(tmp_path / "design.nc")
    design = hf.read_result(tmp_path / "design.nc")
    assert [design.cost, hf.replay(full, design).cost, hf.replay(reduced, design).cost] == approx([-5.5] * 3)


def test_a_sweep_tells_apart_weather_with_the_same_mean(tmp_path):
    def cost(irradiance):
        def district(area):
            return in_one_step(2, collectors(irradiance, area), sell())

        return hf.sweep(district, {"area": [100]}, folder=tmp_path, cores=1)["cost"].item()

    assert [cost([0, 800]), cost([400, 400])] == approx([-42.5, -25])


def test_a_peak_price_keeps_its_highest_value():
    """The four hours are 4/744 of January's bill."""
    assert in_one_step(4, buy(0, peak_price=[0, 744, 0, 0]), demand=1).solve().cost == approx(4)


def test_a_deadline_is_kept():
    store = hf.Storage("car", heat, size=40, min_level=[0, 0, 1, 0], cyclic=False)
    assert warned(in_one_step(4, buy(1), store), "its min_level changes").cost == approx(40)


def test_limits_that_cross_in_a_long_step_ask_for_shorter_ones():
    store = hf.Storage("car", heat, size=40, min_level=[1, 0], max_level=[1, 0])
    with pytest.raises(hf.InputError, match=r"'car'.*smaller step_hours.*min_level is above max_level"):
        in_one_step(2, buy(1), store).solve()


@pytest.mark.parametrize(("control", "kelvin"), [("optimal", 20), ("thermostat", 18)])
def test_a_comfort_band_keeps_its_strictest_value_and_a_thermostat_its_mean(control, kelvin):
    band = {"min_temperature": [16, 20], "thermostat": [16, 20], "control": control}
    rooms = hf.ThermalMass("rooms", area=100, heat_transfer=0.001, heat_capacity=0.1, ambient_temperature=0, **band)
    result = warned(in_one_step(2, buy(1), rooms), "its min_temperature changes")
    assert (result.cost, len(result.warnings)) == approx((2 * 0.1 * kelvin, 1))


@pytest.mark.parametrize(("price", "energy"), [(1, 30), (3, 15)])
def test_a_schedule_keeps_its_energy_and_its_running_hours(price, energy):
    """Three hours of units that give 5 to 10 kW, and cost 7 for each hour."""
    units = buy(price, name="units", size=20, unit_size=10, min_load=0.5, units_on=[2, 1, 0, 0], cost_per_hour=7)
    result = in_one_step(4, units, buy(2), demand=25).solve()
    assert result.cost == approx(price * energy + 2 * (100 - energy) + 21)


def test_a_unit_runs_for_the_part_of_a_step_in_which_it_is_available():
    unit = buy([1, 50], name="unit", size=10, min_load=0.8, availability=[1, 0], ramp_up=1)
    assert in_one_step(2, unit, buy(2), demand=10).solve().cost == approx(10 + 20)


def test_an_outage_of_an_unlimited_supply_is_reported():
    district = in_one_step(2, buy(1, availability=[1, 0]), buy(5, name="reserve"), demand=10)
    assert warned(district, "About 10 kWh of 'heat'").cost == approx(20)


def test_sun_that_runs_a_heat_pump_at_night_is_reported():
    """The heat pump takes 1 kW, also in the 18 dark hours."""
    panels = hf.Source("panels", power, profile=DAYLIGHT, size=4)
    district = in_one_step(24, panels, hf.HeatPump("pump", cop=3), buy(1, power), demand=3)
    warned(district, "About 18 kWh of 'electricity' from .*'panels'")


@pytest.mark.parametrize(
    ("components", "demand", "words"),
    [
        ([buy([1, 5]), hf.Storage("tank", heat, size=over(2, 1))], 10, "its price changes"),
        ([buy([1, 5])], [0, 10], "its price changes"),
        ([buy([1, 5]), buy(2, name="other")], 10, "its price changes"),
        ([buy(1, peak_price=1)], [0, 10], "below the real peak"),
        ([buy(1, size=5), hf.Storage("tank", heat, size=over(2, 1))], [0, 10], "about 5 kWh above"),
        ([hf.Source("sun", heat, profile=[0, 1], size=10), sell(size=5)], None, "About 5 kWh"),
    ],
)
def test_steps_that_hide_something_are_reported(components, demand, words):
    warned(in_one_step(2, *components, demand=demand), words)


@pytest.mark.parametrize(
    ("components", "demand", "cost"),
    [
        ([buy([1, 5])], 10, 60),
        ([buy([1, 5]), buy(9, name="reserve")], 10, 60),
        ([buy(1), hf.Storage("tank", heat, size=10)], [0, 10], 10),
        ([buy(1), hf.Source("sun", heat, profile=[0, 1], size=5)], 10, 15),
        ([buy(1), hf.Source("sun", heat, profile=[0, 1], size=10)], [0, 10], 0),
    ],
)
def test_steps_that_lose_nothing_are_not_reported(components, demand, cost):
    result = in_one_step(2, *components, demand=demand).solve()
    assert (result.cost, result.warnings) == (approx(cost), [])


def test_expanded_levels_follow_the_flows(tmp_path):
    district = site(5, buy([1, 1, 5, 5, 9]), hf.Storage("tank", heat, size=30), demand=[0, 0, 10, 10, 10])
    result = hf.resampled(district, 2).solve()
    result.save(tmp_path / "result.nc")
    result.to_csv(tmp_path)
    full = hf.read_result(tmp_path / "result.nc").expanded()
    assert full.level("site", "tank").tolist() == approx([15, 30, 20, 10, 0])
    assert full.level("site", "tank").index.equals(hours(5))


def test_expanded_levels_start_at_the_initial_level_and_decay():
    """Nothing can leave the stores. The tank's 60 K above its surroundings halve each hour, and it is empty at 5 K."""
    idle = {"initial": 1, "cyclic": False, "max_discharge": 0, "max_charge": 0, "loss": 0.5}
    tank = hf.HotWaterTank("tank", size=55, min_temperature=15, max_temperature=70, ambient_temperature=10, **idle)
    full = in_one_step(3, buy(1), hf.Storage("store", heat, size=80, **idle), tank, demand=1).solve().expanded()
    assert full.level("site", "store").tolist() == approx([40, 20, 10])
    assert full.level("site", "tank").tolist() == approx([25, 10, 2.5])


@pytest.mark.filterwarnings("ignore::hubframe.HubframeWarning")
def test_a_property_in_the_place_of_a_field_keeps_its_rule_in_every_solve():
    """The highest price of the two hours, for 2 kWh."""

    class Cautious(hf.Import):
        tariff: hf.Varying

        @property
        def price(self) -> Annotated[np.ndarray, hf.Resampling("highest")]:
            return self.tariff

    district = hf.resampled(site(2, Cautious("own", heat, tariff=[1, 3]), demand=1), 2)
    assert [district.solve().cost for _ in range(2)] == approx([6, 6])
