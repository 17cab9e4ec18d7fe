"""The catalogue's physics, against hand calculation."""

import numpy as np
import pytest
from helpers import buy, hours, over, site, solve
from pytest import approx

import hubframe as hf
from hubframe.carriers import biomass, cooling, electricity, gas, heat, hydrogen, oil

HALF = hf.PartLoad.from_efficiency({0.5: 0.8, 1: 1})
BETTER = hf.PartLoad.from_efficiency({0.5: 1.5, 1: 1})


def yield_of(source, steps=1):
    return list(solve(steps, source, hf.Export("sale", source.carrier, price=1)).flow("site", source, source.carrier))


def flows(converter, demand, steps=1):
    """Every other carrier can be bought or dumped."""
    taken, given = site(steps, converter).graph.nodes["site", converter.name]["resolved"].ports()
    others = [buy(1, carrier, carrier.name) for carrier in taken] + [
        hf.Export(carrier.name, carrier) for carrier in given if carrier not in demand
    ]
    result = solve(steps, converter, *others, demand=demand)
    return {
        carrier.name: result.flow("site", converter, carrier).to_numpy().squeeze()[()] for carrier in (*taken, *given)
    }


@pytest.mark.parametrize(
    ("supply", "boiler_class", "carrier"),
    [
        (hf.GasSupply, hf.GasBoiler, gas),
        (hf.OilSupply, hf.OilBoiler, oil),
        (hf.BiomassSupply, hf.BiomassBoiler, biomass),
    ],
)
def test_fuels_and_boilers(supply, boiler_class, carrier):
    result = solve(1, supply("fuel", price=2, emissions=3), boiler_class("boiler", efficiency=0.8), demand=8)
    assert (result.cost, result.emissions, result.flow("site", "fuel", carrier).item()) == approx((20, 30, 10))


@pytest.mark.parametrize(("supply", "carrier"), [(hf.Grid, electricity), (hf.DistrictHeat, heat)])
def test_supplies_have_no_invented_defaults(supply, carrier):
    assert solve(1, supply("x", price=2, emissions=0), demand={carrier: 3}).cost == approx(6)
    for given, missing in (({"price": 1}, "emissions"), ({"emissions": 1}, "price")):
        with pytest.raises(hf.InputError, match=f"needs '{missing}'"):
            supply("x", **given)


def panels(**keywords):
    data = {"irradiance": 800, "ambient_temperature": 30, "module_efficiency": 0.2, "temperature_coefficient": -0.004}
    return hf.Photovoltaics("pv", **data, **keywords)


def test_photovoltaics():
    """The cells reach 30 + 25 = 55 C, which costs 12 %."""
    assert yield_of(panels(size=10, system_efficiency=0.9)) == approx([10 * 0.8 * 0.88 * 0.9])
    for on_roof, size in ((True, 8), (False, 100)):
        result = solve(
            1, panels(size=over(1, max=100), on_roof=on_roof), hf.Export("x", electricity, price=1), roof_area=40
        )
        assert result.sizes["site", "pv"] == approx(size)


def test_collector_losses():
    """At 50 K above the air it loses 175 + 37.5 W/m2, which weak sun cannot make up."""
    losses = {"linear_loss": 3.5, "quadratic_loss": 0.015, "fluid_temperature": 60, "ambient_temperature": 10}
    assert yield_of(hf.SolarThermal("x", irradiance=[1000, 200], efficiency=0.8, size=1000, **losses), 2) == approx(
        [587.5, 0]
    )


def test_a_wind_turbine():
    """The hub sees twice the measured speed: below cut-in, on the slope, rated, and past cut-out."""
    curve = {3: 0, 13: 2000, 25: 2000}
    turbine = hf.WindTurbine(
        "x", wind_speed=[1, 4, 10, 13], power_curve=curve, hub_height=160, shear_exponent=0.25, size=4000
    )
    assert yield_of(turbine, 4) == approx([0, 2000, 4000, 0])


def test_small_hydro_is_limited_by_the_river_and_the_turbine():
    plant = hf.SmallHydro("x", water_flow=[0.2, 1.5, 9], residual_flow=0.5, head=10, efficiency=0.8, size=200)
    assert yield_of(plant, 3) == approx([0, 78.48, 200])


def test_no_size_enlarges_waste_heat():
    result = solve(2, hf.WasteHeat("x", available=[3, 8], size=over(2, 0.1)), buy(1), demand=10)
    assert (result.sizes["site", "x"], result.cost) == approx((8, 9.8))


def test_the_cop_stays_finite_where_the_source_is_warm():
    pump = hf.HeatPump("x", source_temperature=[0, 35, 40], sink_temperature=35, carnot_share=0.5, min_lift=10)
    assert list(-1 / flows(pump, {heat: 1}, 3)["electricity"]) == approx([4.402, 15.41, 15.41], rel=1e-3)


@pytest.mark.parametrize(
    ("converter", "demand", "expected"),
    [
        (hf.HeatPump("x", cop=4, source=cooling), {heat: 8}, {"electricity": -2, "cooling": -6, "heat": 8}),
        (
            hf.HeatPump("x", cop=4, source=cooling, size=16, part_load=HALF),
            {heat: 8},
            {"electricity": -2.5, "cooling": -5.5, "heat": 8},
        ),
        (
            hf.Chiller("x", source_temperature=6.85, sink_temperature=41.85, carnot_share=0.5),
            {cooling: 8},
            {"electricity": -2, "cooling": 8},
        ),
        (hf.HeatRecoveryHeatPump("x", cop=5), {cooling: 10}, {"electricity": -2, "cooling": 10, "heat": 12}),
        (
            hf.HeatRecoveryHeatPump("x", cop=5, size=20, part_load=HALF),
            {cooling: 10},
            {"electricity": -2.5, "cooling": 10, "heat": 12.5},
        ),
        (
            hf.AbsorptionChiller("x", cop=0.5, auxiliary_power=0.1, size=20, part_load=HALF),
            {cooling: 10},
            {"heat": -25, "electricity": -1, "cooling": 10},
        ),
        (
            hf.CombinedHeatAndPower("x", electrical_efficiency=0.4, thermal_efficiency=0.5, size=8, part_load=HALF),
            {electricity: 4},
            {"gas": -12.5, "electricity": 4, "heat": 0.9 * 12.5 - 4},
        ),
        (hf.FuelCell("x", electrical_efficiency=0.5), {electricity: 4}, {"hydrogen": -8, "electricity": 4, "heat": 0}),
        (
            hf.Electrolyser("x", efficiency=0.6, thermal_efficiency=0.2, size=10),
            {hydrogen: 6},
            {"electricity": -10, "hydrogen": 6, "heat": 2},
        ),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, hf.Converter) else "",
)
def test_converters(converter, demand, expected):
    assert flows(converter, demand) == approx(expected)


def test_an_electrolyser_is_sized_on_its_electricity():
    result = solve(1, buy(1, electricity), hf.Electrolyser("x", efficiency=0.6), demand={hydrogen: 6})
    assert result.sizes["site", "x"] == approx(10)


def shifted(store, amount, *others):
    """Buy at 1 in the first hour what is needed in the second."""
    return solve(2, buy([1, 1e3], store.carrier), store, *others, demand={store.carrier: [0, amount]})


@pytest.mark.parametrize(("c_rate", "size"), [(2, 10 / 0.8), (0.5, 2 * 10 / 0.9)])
def test_a_battery_is_sized_by_its_depth_or_its_rate(c_rate, size):
    battery = hf.Battery("x", round_trip_efficiency=0.81, c_rate=c_rate, depth_of_discharge=0.8, size=over(2, 1))
    result = shifted(battery, 9)
    assert (result.sizes["site", "x"], result.cost) == approx((size, size + 10 / 0.9))


def test_a_hydrogen_tank_needs_compression():
    result = shifted(hf.HydrogenTank("x", compression=0.1, size=over(2, 1)), 99.99, buy(2, electricity, "grid"))
    assert (result.variable("site", "x", "mass"), result.cost) == approx((3, 99.99 * 2.2))


def test_an_ice_store():
    """1 m3 of ice is 917 kg x 334 kJ/kg = 85.08 kWh."""
    result = shifted(hf.IceStore("x", loss=0, ice_share=0.5, size=over(2, 1)), 85.08)
    assert result.variable("site", "x", "volume") == approx(2, rel=1e-4)


def test_a_sorption_store_keeps_its_heat():
    store = hf.SorptionStore("x", energy_density=200, size=100, cyclic=False, initial=1)
    result = solve(hours(2, "1000h"), store)
    assert (result.level("site", "x").iloc[-1], result.variable("site", "x", "volume")) == approx((100, 0.5))
    with pytest.raises(hf.InputError, match="works out 'loss'"):
        hf.SorptionStore("x", energy_density=200, size=1, loss=0.1)


def test_a_borehole_store_is_sized_by_its_power():
    """10 kW take 1000 m3, which hold 1.8 / 3.6 x 40 = 20 kWh each."""
    temperatures = {"min_temperature": 10, "max_temperature": 50, "ambient_temperature": 10}
    store = hf.BoreholeStore(
        "x", loss=0, ground_heat_capacity=1.8, power_per_m3=0.01, size=over(2, 0.01), **temperatures
    )
    result = shifted(store, 10)
    assert (result.variable("site", "x", "volume"), result.sizes["site", "x"]) == approx((1000, 20_000))


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (hf.HeatPump("x"), "either cop alone, or"),
        (hf.HeatPump("x", cop=3, sink_temperature=35), "either cop alone, or"),
        (hf.Chiller("x", cop=3, min_lift=5), "either cop alone, or"),
        (hf.GasBoiler("x", efficiency=0.9, size=1, part_load=BETTER), "lifts its efficiency to 1.35"),
        (hf.Electrolyser("x", efficiency=0.6, thermal_efficiency=0.1, size=1, part_load=BETTER), "0.9, above 0.7"),
        (hf.GasBoiler("x", efficiency=90), "90 % is 0.9"),
        (hf.CombinedHeatAndPower("x", electrical_efficiency=0.6, thermal_efficiency=0.9), "makes energy"),
        (hf.SolarThermal("x", irradiance=1, efficiency=1, size=1, linear_loss=3), "together, or none"),
        (hf.SolarThermal("x", irradiance=1, efficiency=1, size=1, fluid_temperature=50), "together, or none"),
        (hf.WindTurbine("x", wind_speed=1, power_curve={3: 1}, hub_height=1, size=1), "two or more points"),
        (hf.HeatRecoveryHeatPump("x", cop=5, size=1, rated=heat, part_load=HALF), "cannot be rated on 'heat'"),
        (hf.ElectricHeater("x", heat=electricity), "both inputs and outputs"),
        (hf.FuelCell("x", electrical_efficiency=0.5, heat=electricity), "'electricity' for both"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data_sheets(component, words):
    with pytest.raises(hf.InputError, match=f"'x': .*{words}"):
        site(1, component).build()


def test_synthetic_loads():
    year = hours(8760, start="2019")
    heating, cold = hf.loads.seasonal(year, 10), hf.loads.seasonal(year, 10, swing=0.5, peak_day=182.5)
    assert list(heating.iloc[[0, 2190, 4380]]) == approx([20, 10, 0])
    assert (cold.iloc[0], cold.iloc[4380], cold.mean()) == approx((5, 15, 10))
    summer_day = hours(24, start="2025-07-01", tz="Europe/Zurich")
    assert hf.loads.daily(summer_day, 4, swing=0.25, peak_hour=18).iloc[[6, 12, 18]].tolist() == approx([3, 4, 5])
    assert hf.loads.typical_days([4, 8], swing=0.25)[[0, 12, 24]] == approx(np.array([5, 3, 10]))
    with pytest.raises(hf.InputError, match="swing is 25"):
        hf.loads.daily(year, 1, swing=25)
