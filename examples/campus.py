"""A campus with heating and cooling loops: the four studies of docs/campus.md. Totals are present costs in CAD."""

import numpy as np

import hubframe as hf
from hubframe.carriers import cooling, electricity, heat, hot_water
from hubframe.cases import campus

MW = 1000


def present_cost(district, years=campus.YEARS):
    return district.solve(gap=1e-5).present_cost(years)


def hourly_year():
    """A. How large a heat pump pays, and k: its peak power against what the two loads' overlap suggests."""
    for heat_mw, cooling_mw in ((30, 30), (40, 10), (10, 50)):
        result = campus.hourly_year(heat_mw * MW, cooling_mw * MW).solve()
        size = result.sizes["campus", "heat pump"]
        overlap = 2 * heat_mw * cooling_mw / (6 * cooling_mw + 5 * heat_mw)
        loads = f"{heat_mw}, {cooling_mw}"
        yield f"{loads}: total", result.present_cost(campus.YEARS)
        without_heat_pump = campus.hourly_year(heat_mw * MW, cooling_mw * MW, heat_pump=False)
        yield f"{loads}: without heat pump", present_cost(without_heat_pump)
        yield f"{loads}: heat pump, kW", size
        yield f"{loads}: k", size / 5 / (overlap * MW)


def stores():
    """B. Heat pump, stores or both, on six typical days."""
    choices = {"neither": (False, False), "stores": (False, True), "heat pump": (True, False), "both": (True, True)}
    for note, boiler_size in (("", None), (", 8 MW boiler", 8 * MW)):
        for name, (with_heat_pump, with_stores) in choices.items():
            district = campus.typical_days(heat_pump=with_heat_pump, stores=with_stores)
            district["campus"]["boiler"].size = boiler_size
            yield name + note, present_cost(district)

    district = campus.typical_days(stores=True)
    for component in district["campus"].components:
        if isinstance(component.size, hf.Invest):
            component.size.maintenance = 0.08
    yield "both, 8 % maintenance", present_cost(district)

    district = campus.typical_days(stores=True)
    for store in (district["campus"]["heat store"], district["campus"]["cooling store"]):
        peak_rate = store.max_charge.max()
        store.max_charge = peak_rate
        store.max_discharge = peak_rate
    yield "both, rates from the year's peak", present_cost(district)

    for size in (38.5, 37):
        district = campus.typical_days(stores=True)
        district["campus"]["chiller"].size = size * MW
        try:
            yield f"both, {size} MW chiller", present_cost(district)
        except hf.InfeasibleError:
            yield f"both, {size} MW chiller", np.inf


def part_load():
    """C. What constant efficiencies leave out."""
    for heat_mw, cooling_mw in ((40, 40), (40, 0), (0, 40)):
        district = campus.bought_plant(heat_mw * MW, cooling_mw * MW)
        yield f"{heat_mw}, {cooling_mw}: constant efficiencies", present_cost(district)

    def fuel_cost(curve=None, **staging):
        district = campus.bought_plant(40 * MW, 0)
        district["campus"].remove("boiler").add(
            hf.GasBoiler("boiler", efficiency=0.85, size=hf.Invest(88, campus.YEARS), part_load=curve, **staging)
        )
        result = district.solve(gap=1e-4)
        return result.costs.loc[("campus", "gas"), "energy"] * result.present_cost(campus.YEARS) / result.cost

    curve = hf.PartLoad.parabola()
    at_constant_efficiency = fuel_cost()
    schedule = np.repeat([10, 8, 6, 4, 2, 1], 24)
    yield "more fuel, scheduled units", fuel_cost(curve, unit_size=5 * MW, units_on=schedule) - at_constant_efficiency
    yield "more fuel, staged by the solver", fuel_cost(curve, unit_size=5 * MW) - at_constant_efficiency


def workshop():
    """D. Three uses of waste heat, each against the plant that is there. 3,285 hours a year, for 20 years."""
    year = hf.Timeline.periods([3285, 8760 - 3285], weights=[1])
    waste = hf.Carrier("waste heat")
    old_size = hf.Invest(0, 20)  # old plant costs its upkeep only if it is kept
    water_kw = 2250.4 / 0.08 / 3285
    chiller_size = hf.Invest(830.5, 20, maintenance=0.01)
    options = {
        "absorption chiller": (
            {cooling: [52, 0]},
            hf.AbsorptionChiller("new", heat=waste, cop=0.7, auxiliary_power=6.752 / 52, size=chiller_size),
            hf.Chiller("old", cop=52 / 17.11, size=old_size, upkeep=500),
        ),
        "ducts": (
            {heat: [40, 0]},
            hf.Converter(
                "new", inputs={waste: 1}, outputs={heat: 1}, size=hf.Invest(0, 20, fixed_cost=15_000), upkeep=1000
            ),
            hf.ElectricHeater("old", size=old_size, upkeep=500),
        ),
        "water heater": (
            {hot_water: [water_kw, 0]},
            hf.Converter(
                "new",
                inputs={electricity: 1230.4, waste: 2250.4 - 1230.4},
                outputs={hot_water: 2250.4},
                size=hf.Invest(0, 20, fixed_cost=9000),
                upkeep=300,
            ),
            hf.ElectricHeater("old", heat=hot_water, size=old_size, upkeep=150),
        ),
    }

    def design(demand, *plant):
        grid = hf.Import("grid", electricity, price=0.08)
        compressors = hf.WasteHeat("compressors", waste, available=100)
        building = hf.Building("workshop", demand=demand).add(grid, compressors, *plant)
        return hf.District(year, interest=0.05).add(building).solve(gap=0)

    for name, (demand, new, old) in options.items():
        yield f"{name}: new", design(demand, new).present_cost(20)
        yield f"{name}: old", design(demand, old).present_cost(20)
        yield f"{name}: built", float(design(demand, new, old).sizes["workshop", "new"] > 0)


def format_figure(figure):
    if np.isinf(figure):
        return "infeasible"
    return f"{figure:,.0f}" if figure > 1 else f"{figure:.3g}"


def show(study):
    """Print a study's figures as they come, and return them."""
    print(f"\n{study.__doc__}")
    figures = {}
    for label, figure in study():
        print(f"  {label:<40}{format_figure(figure):>14}", flush=True)
        figures[label] = figure
    return figures


if __name__ == "__main__":
    for study in (hourly_year, stores, part_load, workshop):
        show(study)
