"""Borehole fields against pygfunction's own superposition, and the heat pumps on them."""

import numpy as np
import pandas as pd
import pygfunction
import pytest
from helpers import buy, heat, hours, power, site
from pytest import approx

import hubframe as hf
from hubframe.carriers import ground_heat
from hubframe.cases import solar_quarter
from hubframe.ground import response

GROUND = {"depth": 150, "conductivity": 2.0, "ground_temperature": 11, "years": 20}
DAYS = hours(365, "D")
SHEET = pd.DataFrame(
    [
        (source, load, 10 + 0.3 * source - 0.05 * (load - 30), 2.5 + 0.01 * source + 0.06 * (load - 30))
        for source in (-5, 0, 10)
        for load in (30, 45)
    ],
    columns=["source_temperature", "sink_temperature", "heat", "power"],
)
CURVE = hf.HeatPumpCurve.fit(SHEET, rated_heat=10)


def replayed(kilowatts, step_hours, count, years=20):
    """Return the mean fluid temperature in each year and step, by pygfunction's load aggregation."""
    square = sorted(np.ndindex(30, 30), key=lambda spot: (max(spot), spot[1] == max(spot), min(spot)))
    field = [pygfunction.boreholes.Borehole(150, 2, 0.075, 6 * x, 6 * y) for x, y in square[:count]]
    step, loads = 3600 * step_hours, np.tile(1000 * np.asarray(kilowatts) / (150 * count), years)
    past = pygfunction.load_aggregation.ClaessonJaved(step, step * len(loads), cells_per_level=12)
    g = pygfunction.gfunction.gFunction(field, 2.0 / 2.2e6, time=past.get_times_for_simulation()).gFunc
    past.initialize(g / (2 * np.pi * 2.0))
    fluid = []
    for index, load in enumerate(loads):
        past.next_time_step(step * (index + 1))
        past.set_current_load(load)
        fluid.append(11 - past.temporal_superposition() - 0.1 * load)
    return np.reshape(fluid, (years, -1))


def heated(step_hours, *components, size=None, **keywords):
    """Three times the solar quarter's heat, from a heat pump alone."""
    data = solar_quarter.load(step_hours=step_hours)
    return site(
        data.weather.index,
        buy(0.2, power, "grid"),
        hf.BoreholeField("field", size=size or hf.Invest(12_000, 50), **GROUND),
        hf.GroundSourceHeatPump("pump", field="field", sink_temperature=45, **(keywords or {"carnot_share": 0.5})),
        *components,
        demand=3 * (data.space_heating + data.hot_water).sum(axis=1),
    )


def check_against_pygfunction(result, step_hours):
    count, flow = round(result.sizes["site", "field"]), result.flow("site", "field", ground_heat).to_numpy()
    fluid = replayed(flow, step_hours, count)
    assert result.variable("site", "field", "fluid_temperature").to_numpy() == approx(fluid[-1], abs=0.3)
    return count, flow, fluid - flow / count / (2 * 0.4 * 3.8)


@pytest.mark.slow
@pytest.mark.parametrize("step_hours", [24, 1])
def test_the_field_is_just_large_enough_in_its_last_year(step_hours):
    result = heated(step_hours).solve()
    count, flow, inlet = check_against_pygfunction(result, step_hours)
    assert inlet[-1].min() == approx(-5, abs=0.3)
    assert inlet[0].min() > -2
    # The heat pump's electricity follows from the outlet that pygfunction finds.
    outlet = inlet[-1] + flow / count / (0.4 * 3.8)
    electricity = result.flow("site", "pump", heat) @ ((45 - outlet) / (0.5 * 318.15))
    assert result.flow("site", "grid", power).sum() == approx(electricity, rel=0.006)


@pytest.mark.slow
def test_regeneration_shrinks_the_field():
    sun = solar_quarter.load(step_hours=24).weather["roof_w_m2"]
    absorbers = hf.SolarThermal("absorbers", ground_heat, irradiance=sun, efficiency=0.7, size=hf.Invest(150, 25))
    plain, regenerated = heated(24).solve(), heated(24, absorbers).solve()
    count, _, inlet = check_against_pygfunction(regenerated, 24)
    assert count < 0.75 * plain.sizes["site", "field"]
    assert inlet.min() > -5.3  # in every year


@pytest.mark.slow
def test_a_field_that_warms_is_held_in_its_first_year_and_its_last():
    """It takes thrice as much heat in summer as it gives in winter, so it is coldest in its first winter."""
    winter = DAYS.dayofyear < 60
    for taken, coldest, warmest in ((100, -5, None), (10, None, 35)):
        waste = hf.Source("cooling", ground_heat, profile=~winter * 55.0, size=1, curtail=False)
        field = hf.BoreholeField("field", size=hf.Invest(1000, 50), **GROUND | {"max_inlet_temperature": warmest or 90})
        _, _, inlet = check_against_pygfunction(
            site(DAYS, field, waste, demand={ground_heat: taken * winter}).solve(), 24
        )
        assert -5.3 < inlet.min() < (coldest or 9) + 1.5
        assert warmest is None or 33 < inlet[-1].max() < 35.3


def test_a_field_that_is_too_small_is_named():
    with pytest.raises(hf.InfeasibleError, match="BoreholeField 'field': min_inlet_temperature is in the way"):
        heated(120, size=10).solve()


def test_a_dense_field_in_slow_ground_has_a_sound_g_function():
    _, g = response.g_function(response.Geometry(100, 2, 0.2, 2, 2e-7, 7), 70, 1.0, 50 * 8760.0)
    assert np.isfinite(g).all()
    assert (np.diff(g, prepend=0) >= 0).all()
    assert g[-1] > 30


@pytest.mark.slow
def test_a_model_that_a_user_holds_says_when_its_assumptions_are_off():
    district = heated(120)
    problem = district.build()
    assert "BoreholeField.flow" in problem.model.variables
    with pytest.warns(hf.HubframeWarning, match="start_from=result"):
        rough = problem.solve()
    settled = district.solve()
    assert rough.sizes["site", "field"] < settled.sizes["site", "field"]
    assert district.build(start_from=settled).solve().cost == approx(settled.cost, rel=0.005)
    assert hf.replay(district, settled).cost == approx(settled.cost, rel=0.005)


def test_a_data_sheet_is_fitted():
    assert CURVE.at(4, 40) == approx((1.07, 0.314))
    assert CURVE.error < 1e-9
    with pytest.raises(hf.InputError, match="on its own"):
        hf.HeatPumpCurve.fit(SHEET[SHEET["sink_temperature"] == 30], rated_heat=10)


def on_off(demand, **keywords):
    field = hf.BoreholeField("field", size=1, **GROUND | {"years": None})
    pump = hf.OnOffHeatPump("pump", field="field", size=10, sink_temperature=30, **{"data_sheet": CURVE} | keywords)
    return site(len(demand), buy(0.2, power, "grid"), buy(1), field, pump, demand=demand).solve(gap=0)


def test_the_on_off_model_follows_its_data_sheet_and_the_ground():
    result = on_off([20, 20, 3, 20, 20, 20])
    on, outlet = result.variable("site", "pump", "on"), result.variable("site", "field", "outlet_temperature")
    assert on.tolist() == [1, 1, 0, 1, 1, 1]  # it cannot run at 3 kW
    assert result.flow("site", "pump", heat).tolist() == approx((on * (10 + 0.3 * outlet)).tolist())
    assert result.flow("site", "grid", power).tolist() == approx((on * (2.5 + 0.01 * outlet)).tolist())
    fluid = replayed(result.flow("site", "field", ground_heat), 1, 1, years=1)[0]
    assert result.variable("site", "field", "fluid_temperature").to_numpy() == approx(fluid, abs=0.3)


def test_the_on_off_model_follows_its_flows():
    """heat / 10 = 0.6 + 0.2 * 0.5 + 0.3 * heat / 10 gives 10 kW, and the power is 10 * (0.1 + 0.1 * 0.5 + 0.05)."""
    curve = hf.HeatPumpCurve([0.6, 0, 0, 0.2, 0.3], [0.1, 0, 0, 0.1, 0.05])
    result = on_off([20], data_sheet=curve, source_flow=0.5)
    flows = [result.flow("site", "pump", carrier).item() for carrier in (heat, power, ground_heat)]
    assert flows == approx([10, -2, -8])


def test_a_chiller_regenerates_the_ground_also_in_rolling_windows():
    """5 kW of cooling at a COP of 5 put 6 kW into the ground."""
    chiller = hf.HeatRecoveryHeatPump("chiller", heat=ground_heat, cop=5)
    field = hf.BoreholeField("field", size=2, **GROUND | {"years": None})
    district = site(hours(6, "D"), buy(0.2, power, "grid"), field, chiller, demand={hf.carriers.cooling: 5})
    for result in (district.solve(), hf.rolling(district, window_hours=48, look_ahead_hours=24)):
        assert result.flow("site", "field", ground_heat).tolist() == approx([-6] * 6)
        fluid = result.variable("site", "field", "fluid_temperature").to_numpy()
        assert fluid == approx(replayed([-6] * 6, 24, 2, years=1)[0], abs=0.3)


def test_the_on_off_model_stops_outside_its_range():
    free = on_off([20] * 8).variable("site", "field", "outlet_temperature")
    held = on_off([20] * 8, min_source_temperature=free.min() + 1)
    on = held.variable("site", "pump", "on") == 1
    assert 0 < on.sum() < 8
    assert held.variable("site", "field", "outlet_temperature")[on].min() >= free.min() + 1 - 1e-6


@pytest.mark.slow
def test_the_quick_model_follows_a_data_sheet():
    result = heated(120, data_sheet=CURVE).solve()
    outlet = result.variable("site", "field", "outlet_temperature")
    by_sheet = result.flow("site", "pump", heat) * (3.4 + 0.01 * outlet) / (9.25 + 0.3 * outlet)
    assert result.flow("site", "grid", power).sum() == approx(by_sheet.sum(), rel=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda district: setattr(district["site"]["pump"], "field", "feild"), "Did you mean 'field'"),
        (lambda district: setattr(district["site"]["pump"], "field", "grid"), "has no flow of its source"),
        (lambda district: setattr(district["site"]["field"], "size", 2.5), "whole number"),
        (lambda district: setattr(district["site"]["field"], "ground_temperature", -9), "between the two limits"),
        (lambda district: hf.typical_periods(district, 3).solve(), "real order"),
        (lambda district: hf.rolling(district), "years=None"),
    ],
)
def test_bad_input(change, message):
    district = heated(24)
    with pytest.raises(hf.InputError, match=message):
        change(district) or district.solve()


def competing(price, size):
    year = hours(73, "5D")
    pump = hf.GroundSourceHeatPump("pump", field="field", sink_temperature=45, carnot_share=0.5)
    field = hf.BoreholeField("field", size=size, **GROUND)
    return site(year, buy(0.2, power, "grid"), buy(price), field, pump, demand=hf.loads.seasonal(year, 100))


@pytest.mark.slow
@pytest.mark.parametrize("price", [0.062, 0.07, 0.085])
def test_against_another_source_it_settles_near_the_best_fixed_size(price):
    result = competing(price, hf.Invest(12_000, 50)).solve()
    if count := round(result.sizes["site", "field"]):
        assert check_against_pygfunction(result, 120)[2].min() > -5.3
    others = [competing(price, other).solve().cost + 240 * other for other in {0, count // 2, 2 * count + 1}]
    assert result.cost < 1.01 * min(others)


@pytest.mark.slow
def test_a_fixed_cost_can_rule_the_field_out():
    result = competing(0.1, hf.Invest(12_000, 50, fixed_cost=1_200_000)).solve()
    assert (result.sizes["site", "field"], result.cost) == approx((0, 87_600))
