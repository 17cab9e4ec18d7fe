"""Results, and problems that users extend."""

import pickle

import numpy as np
import pytest
from helpers import boiler, buy, gas, heat, hours, over, power, site, solve
from pytest import approx

import hubframe as hf

solar_heat = hf.Carrier("solar_heat")


def sun(carrier=heat, irradiance=(1000, 0)):
    return hf.SolarThermal("sun", carrier, irradiance=irradiance, efficiency=1, size=10)


def test_lookups_take_names_or_objects():
    unit = boiler(efficiency=0.5, size=over(1, 2))
    district = site(1, buy(1, gas), unit, demand=4)
    result, building = district.solve(), district["site"]
    assert result.sizes[building, unit] == result.sizes["site", "boiler"] == approx(4)
    assert result.flow(building, unit, gas).item() == result.flow("site", "boiler", "gas").item() == approx(-8)
    assert result.dataset["size"].sel(component="site/boiler") == approx(4)
    with pytest.raises(hf.InputError, match="no store"):
        result.level("site", "boiler")


def test_the_cost_table_sums_to_the_total():
    supply = buy(1, gas, peak_price=744, upkeep=8760 * 3)
    unit = hf.Converter("chp", inputs={gas: 1}, outputs={heat: 0.5, power: 0.25}, size=over(1, 2, maintenance=0.876))
    result = solve(1, supply, unit, hf.Export("sale", power, price=1), demand=4)
    expected = {"energy": 8, "peak": 8, "upkeep": 3, "investment": 8, "maintenance": 8e-4, "sales": -2}
    assert result.costs.sum().to_dict() == approx(expected)
    assert result.cost == approx(sum(expected.values()))


def test_solving_leaves_the_district_as_it_was():
    demand = np.array([1.0, 2.0])
    district = site(2, buy(1), demand=demand)
    before, first = repr([district.items, district["site"].components]), district.solve()
    assert repr([district.items, district["site"].components]) == before
    twin = pickle.loads(pickle.dumps(district))
    demand *= 10
    district["site"]["supply"].price = 2
    assert (district.solve().cost, twin.solve().cost, first.cost) == approx((60, 3, 3))
    assert list(first.dataset["demand"].values[0]) == [1, 2]


def test_changing_what_a_lookup_returns_does_not_change_the_result():
    result = solve(1, buy(1), demand=1)
    for part in (result.sizes, result.costs, result.flow("site", "supply", heat)):
        part.iloc[0] = 99
    assert (result.cost, result.sizes.item(), result.flow("site", "supply", heat).item()) == (1, 1, 1)


def test_marginal_prices_follow_losses_and_scarcity():
    result = solve(2, buy(1, gas), boiler(efficiency=0.5, size=5), buy(7, name="backup"), demand=[1, 9])
    assert list(result.marginal_price("site", heat)) == approx([2, 7])


@pytest.mark.parametrize("time", [hours(1, "3h"), hf.Timeline.periods([3], weights=[100])])
def test_marginal_prices_with_an_on_off_unit(time):
    """0 if read from the MILP, 6 if not divided by the step's weight."""
    result = solve(time, buy(2, gas), boiler(size=10, min_load=0.5), demand=7)
    assert result.marginal_price("site", heat).item() == approx(2)


def test_solar_fraction_and_autonomy():
    """The boiler gives 6 of 12 kWh of heat, from 8 kWh of gas; power is all bought."""
    supplies = [buy(1, gas), boiler(efficiency=0.75), buy(1, power, name="grid")]
    result = solve(2, sun(), *supplies, demand={heat: 6, power: 4})
    assert result.solar_fraction() == result.solar_fraction(heat, building="site") == approx(0.5)
    assert result.autonomy() == approx(1 - 16 / 20)
    assert result.autonomy(heat, gas) == approx(1 - 8 / 12)
    assert solve(1, *supplies[:2], demand=1).autonomy() == 0


def test_solar_heat_stays_solar_through_a_tank_or_an_exchanger():
    """Half of the 10 kWh collected is lost on the way, so 5 of 20 are solar."""
    tank = hf.Storage("tank", solar_heat, output=heat, size=10, discharge_efficiency=0.5)
    exchanger = hf.Converter("exchanger", inputs={solar_heat: 1}, outputs={heat: 0.5})
    assert solve(2, sun(solar_heat), tank, buy(1), demand=10).solar_fraction() == approx(0.25)
    assert solve(2, sun(solar_heat), exchanger, buy(1), demand=10).solar_fraction(heat) == approx(0.25)


def test_other_heat_does_not_become_solar_in_a_tank():
    tank = hf.Storage("tank", solar_heat, output=heat, size=10)
    assert solve(2, sun(solar_heat), tank, buy(1, solar_heat), demand=10).solar_fraction(heat) == approx(0.5)


def test_shares_that_are_not_defined_are_refused():
    result = solve(1, buy(1), demand=1)
    assert result.solar_fraction(heat) == 0
    with pytest.raises(hf.InputError, match="Nothing in this district is marked solar"):
        result.solar_fraction()
    network = hf.Network("pipes", heat).connect("site", "B")
    linked = site(2, sun(), buy(1)).add(hf.Building("B", demand={heat: 4}), network).solve()
    assert (linked.solar_fraction(), linked.autonomy(), linked.autonomy(building="B")) == approx((0.5, 0.5, 0))
    with pytest.raises(hf.InputError, match="shares heat through a link"):
        linked.solar_fraction(building="B")


def test_present_cost_scales_a_short_span_to_years():
    district = site(24, buy(1), demand=1)
    district.interest = 0.1
    assert district.solve().present_cost(2) == approx(8760 / 1.1 + 8760 / 1.21)


def test_the_summary():
    result = solve(2, sun(), buy(1000, emissions=2), demand=5)
    assert str(result).splitlines() == [
        "Cost            5,000.00 over 2 h",
        "Emissions       10.0 kg CO2",
        "Solar fraction  50.0 %",
        "Autonomy        50.0 %",
        "Gap             none, the answer is optimal",
        "",
        "Sizes",
        "  building  component  size  unit",
        "  site      sun        10.0  m2",
        "  site      supply      5.0  kW",
        "",
        "Costs",
        "  category      cost",
        "  energy    5,000.00",
        "  total     5,000.00",
    ]


@pytest.mark.parametrize(("count", "words"), [(12, "supply (kW)"), (200, "supply           200")])
def test_the_summary_of_many_buildings_stays_short(count, words):
    homes = [hf.Building(f"B{n}", demand={heat: 1}).add(buy(1), buy(2, name="spare")) for n in range(count)]
    text = str(hf.District(hours(1)).add(*homes).solve())
    assert words in text
    assert len(text.splitlines()) < 30


def test_names_stay_text_in_the_notebook_view():
    page = solve(1, buy(1, name="<script>x</script>"), demand=1)._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_users_add_constraints_variables_and_costs():
    problem = site(2, buy(1, name="cheap"), buy(5), demand=10).build()
    model, cheap = problem.model, problem.model["Import.flow"].sel(component="site/cheap")
    permits = model.add_variables(0, 4, name="permits")
    model.add_constraints(cheap.sum() - permits <= 6, name="quota")
    model.objective += 2 * permits
    result = problem.solve()
    assert result.cost == result.costs.to_numpy().sum() == approx(10 * 1 + 4 * 2 + 10 * 5)
    assert (permits.solution.item(), model.constraints["quota"].dual.item()) == approx((4, -4))


def test_a_users_constraint_may_ask_for_more_than_the_demand_would():
    """A big M that was fixed from the demand when the model was built would make this infeasible."""
    problem = site(1, buy(0, size=over(1, 1, fixed_cost=5)), demand=1).build()
    problem.model.add_constraints(problem.model["Import.size"] >= 5000)
    assert problem.solve().cost == approx(5005)


def test_a_model_that_is_not_linear_is_refused():
    problem = site(1, buy(1), demand=1).build()
    flow = problem.model["Import.flow"]
    problem.model.add_objective((flow * flow).sum(), overwrite=True)
    with pytest.raises(hf.InputError, match="quadratic"):
        problem.solve()


@pytest.mark.parametrize("min_load", [0, 0.5])
def test_marginal_prices_where_nothing_flows(min_load):
    """Any price up to 4 is a valid dual in the second step. With the boiler held off, the backup sets it."""
    result = solve(
        2, buy(2, gas), boiler(efficiency=0.5, size=2, min_load=min_load), buy(9, name="backup"), demand=[1.5, 0]
    )
    assert list(result.marginal_price("site", heat)) == approx([4, 9 if min_load else 4])
    assert list(result.marginal_price("site", gas)) == approx([2, 2])


def test_there_is_no_price_where_nothing_could_flow():
    assert list(solve(2, sun(), demand=[1, 0]).marginal_price("site", heat)) == approx([0, np.nan], nan_ok=True)


def test_marginal_prices_of_the_cleanest_design():
    """9 if the emissions were held while the demand rises."""
    district = site(1, buy(1, emissions=1), buy(5, name="clean", emissions=0.5), demand=10)
    assert district.solve(objective="emissions").marginal_price("site", heat).item() == approx(5)


def test_a_plain_source_of_heat_must_say_whether_it_is_solar():
    def fraction(**mark):
        return solve(1, hf.Source("free", heat, profile=1, size=4, **mark), buy(1), demand=10).solar_fraction(heat)

    assert (fraction(solar_heat=True), fraction(solar_heat=False)) == approx((0.4, 0))
    with pytest.raises(hf.InputError, match="'site/free' is solar"):
        fraction()
