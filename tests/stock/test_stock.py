"""The building stock: its sweep against single solves, and its mix against hand calculation."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import buy, hours, power, site
from pytest import approx

import hubframe as hf

TIME = hours(24, "6h")
OUTDOOR = {"valley": np.repeat([0, 0, 10, 10, 10, 10], 4), "hill": np.repeat([-10, -10, -10, 10, 10, 10], 4)}


def archetype(building_type, period, station, **keywords):
    rooms = hf.ThermalMass(
        "rooms",
        area=100,
        heat_transfer=0.001,
        heat_capacity=0.1,
        ambient_temperature=OUTDOOR[station],
        max_temperature=22,
    )
    heater = hf.ElectricHeater("heater", size=hf.Invest(100, 20))
    return site(
        TIME,
        rooms,
        heater,
        buy([0.1, 0.3, 0.3, 0.3] * 6, power, "grid"),
        demand={power: [0, 0, 0, 6 * (building_type == "shop")] * 6},
        **keywords,
    )


@pytest.mark.slow
def test_the_sweep_equals_single_solves():
    """Heating evenly takes 2 kW in the valley and 3 kW on the hill, which is 2 and 3 for each m2."""
    areas = pd.Series({("home", 2000, "valley"): 1, ("home", 2000, "hill"): 1, ("shop", 2000, "valley"): 1})
    table = hf.building_stock(
        archetype, areas, max_investment_per_m2=[2.5, None], max_generation_multiple=[1.2, None], days=2
    ).solutions
    solved = (table["status"] == "solved").values.tolist()
    assert solved == [[True] * 4, [False, False, True, True], [False, True, False, True]]
    district = archetype("home", 2000, "valley", max_investment=250)
    district["site"].add(hf.GenerationMultiple("limit", limit=1.2, bought="grid"))
    alone, first = hf.typical_periods(district, 2).solve(), table.isel(case=0, solution=0)
    assert float(first["cost"]) == approx(alone.cost * 8760 / 144 / 100, rel=1e-3)
    assert float(first["thermostat_heating"]) == approx(87.6 * 4 / 3)
    # In its first six hours it draws a fifth more than the day's mean, which is about the thermostat's.
    assert first["power"].item() == approx(1.2 * 0.02, rel=0.01)
    assert first["capacity"].values == approx(np.repeat([0.024, 0.012, 0.012], 2), rel=0.05)


def by_period(*periods, names=None):
    return pd.Series(1.0, pd.MultiIndex.from_product([["home"], *periods, ["hill"]], names=names))


def started_warm(*case):
    district = archetype(*case)
    district["site"]["rooms"].initial_temperature = 22
    return district


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"areas": by_period(["before 1950", "2020+"])}, "which periods are the newest"),
        ({"areas": by_period([2000], names=["type", "station", "period"])}, "in the order"),
        ({"make": started_warm}, "initial_temperature"),
        ({"make": lambda *case: archetype(*case, max_investment=300)}, "Use max_investment_per_m2"),
        ({"make": lambda building_type: None}, "a function of a type"),
        ({"objective": "emissions"}, "takes no objective"),
        ({"max_investment_per_m2": [5, 5]}, "different caps"),
        ({"max_investment": [5]}, "Did you mean 'max_investment_per_m2'"),
        ({"days": 0}, "at least 1"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(hf.InputError, match=message):
        hf.building_stock(**{"make": archetype, "areas": by_period([2000])} | change)


@pytest.mark.slow
def test_named_periods_keep_their_order_and_a_chiller_gives_no_heat():
    """One day at 10 C takes 1 kW of heat, and five at 42 C take 2 kW of cooling."""

    def cooled(*case):
        district, cooling = archetype(*case), hf.carriers.cooling
        district["site"].add(hf.Chiller("chiller", cop=3))
        rooms = district["site"]["rooms"]
        rooms.cooling, rooms.ambient_temperature = cooling, np.repeat([10, 42, 42, 42, 42, 42], 4)
        return district

    names = ["old", "middle", "2000s"]
    stock = hf.building_stock(cooled, by_period(pd.Categorical(names, names, ordered=True)), days=2)
    mix = stock.mix(growth=pd.Series({"home": 2}))
    assert list(mix.power.index) == ["heater"]
    areas = mix.areas.groupby("period")["area"].sum()
    assert areas.get("old", 0) <= 1 <= areas["2000s"]
    with pytest.raises(hf.InfeasibleError, match="newest period may not lose"):
        stock.mix(growth=0.3)


@pytest.fixture
def stock():
    """Three periods of 100 m2. The second design of each has a heat pump, and stores twice as much."""
    areas = pd.Series({("home", period, "here"): 100.0 for period in (1950, 2000, 2020)}).rename_axis(
        ["type", "period", "station"]
    )
    grid, heating = ("case", "solution"), [[200, 200], [100, 100], [50, 50]]
    arrays = {
        "status": (grid, np.full((3, 2), "solved")),
        "cost": (grid, [[20, 22], [10, 12], [11, 13]]),
        "heating": (grid, heating),
        "thermostat_heating": (grid, heating),
        "capacity": ((*grid, "day"), np.multiply.outer([[3, 6], [2, 4], [1, 2]], [1, 0.5])),
        "power": (("technology", *grid), [[[1, 0]] * 3, [[0, 1]] * 3]),
        "cooling_rate": ("case", [0.01] * 3),
    }
    labels = {name: ("case", areas.index.get_level_values(name)) for name in areas.index.names}
    labels |= {name: ("solution", [1, 2]) for name in ("max_investment_per_m2", "max_generation_multiple")}
    return hf.Stock(
        areas, xr.Dataset(arrays, {**labels, "technology": ["boiler", "pump"]}), hf.Timeline(hours(4, "12h"))
    )


@pytest.mark.parametrize(
    ("keywords", "areas", "capacity"),
    [
        ({}, [100, 100, 100], 1200),
        ({"growth": 1.2, "district_heating_share": 0.5}, [100, 160, 100], 720),
        ({"max_power_shares": {"pump": 0.5}}, [100, 100, 100], 600 + 300 + 100),
        ({"max_heating_share": 5 / 7}, [0, 200, 100], 1000),
        ({"objective": "cost"}, [0, 200, 100], 500),
    ],
)
def test_the_mix(stock, keywords, areas, capacity):
    mix = stock.mix(**keywords)
    assert mix.areas.groupby("period")["area"].sum().reindex([1950, 2000, 2020], fill_value=0).tolist() == approx(areas)
    assert mix.capacity.tolist() == approx([capacity, capacity, capacity / 2, capacity / 2])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_heating_share": 0.3}, "the least possible is 0.4286"),
        ({"max_power_shares": {"pump": 0.4, "boiler": 0.4}}, "max_power_shares"),
        ({"growth": 0.2}, "Change growth"),
    ],
)
def test_a_mix_that_is_out_of_reach(stock, keywords, message):
    with pytest.raises(hf.InfeasibleError, match=message):
        stock.mix(**keywords)


def test_the_stock_is_a_store(stock):
    """It holds 1,200 kWh on the first day and 600 on the second."""
    district = site(hours(4, "12h"), buy([1, 2, 1, 2]), stock.mix().store("stock", loss=0), demand=[0, 200, 0, 200])
    assert district.solve().cost == approx(2 * 4800 - 1800)


def test_like_stations_are_clustered():
    weather = pd.DataFrame({"a": 0, "b": 1, "c": 2, "x": 10, "y": 10.5, "z": 12}, hours(48))
    assert hf.cluster_stations(weather, 2).tolist() == ["b", "b", "b", "y", "y", "y"]
    for spoilt in (weather.assign(b="cold"), weather.assign(b=np.inf), weather.rename(columns={"a": "b"})):
        with pytest.raises(hf.InputError, match="the station 'b'"):
            hf.cluster_stations(spoilt, 2)
