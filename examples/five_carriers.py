"""A hospital that needs electricity, heat, hot water, cooling and hydrogen. All loads and prices are made up."""

import hubframe as hf
from hubframe.carriers import cooling, electricity, heat, hot_water, hydrogen
from hubframe.cases.solar_quarter import load

weather = load(step_hours=6).weather
time = weather.index
outdoor = weather.temperature_c
demand = {
    electricity: hf.loads.daily(time, 300, swing=0.3, peak_hour=13),
    heat: 25 * (16 - outdoor).clip(lower=0),
    hot_water: hf.loads.daily(time, 80, swing=0.6, peak_hour=9),
    cooling: 40 + 30 * (outdoor - 18).clip(lower=0),
    hydrogen: 25,  # for its vans
}
hospital = hf.Building("hospital", demand=demand, roof_area=4000).add(
    hf.Grid("grid", price=0.22, peak_price=9, emissions=0.35),
    hf.GasSupply("gas", price=0.09, emissions=0.2),
    hf.Export("feed-in", electricity, price=0.05, own_only=True),
    hf.Photovoltaics(
        "panels",
        irradiance=weather.roof_w_m2,
        ambient_temperature=outdoor,
        module_efficiency=0.21,
        temperature_coefficient=-0.0035,
        system_efficiency=0.9,
        size=hf.Invest(1000, 25, embodied_emissions=800),
    ),
    hf.CombinedHeatAndPower(
        "engine", electrical_efficiency=0.38, thermal_efficiency=0.5, running_cost=0.02, size=hf.Invest(1400, 15)
    ),
    hf.HeatPump(
        "heat pump", source_temperature=outdoor, sink_temperature=45, carnot_share=0.45, size=hf.Invest(800, 20)
    ),
    hf.GasBoiler("boiler", efficiency=0.95, size=hf.Invest(120, 20)),
    hf.HeatPump("booster", source=heat, heat=hot_water, cop=6, size=hf.Invest(500, 20)),
    hf.Chiller(
        "chiller", source_temperature=6, sink_temperature=outdoor + 8, carnot_share=0.4, size=hf.Invest(300, 20)
    ),
    hf.AbsorptionChiller("absorber", cop=0.7, auxiliary_power=0.04, size=hf.Invest(450, 20)),
    hf.Electrolyser("electrolyser", efficiency=0.62, thermal_efficiency=0.2, size=hf.Invest(1500, 15)),
    hf.Battery("battery", round_trip_efficiency=0.9, c_rate=0.5, depth_of_discharge=0.9, size=hf.Invest(350, 15)),
    hf.HotWaterTank(
        "tank", loss=0.004, min_temperature=35, max_temperature=55, ambient_temperature=15, size=hf.Invest(30, 25)
    ),
    hf.IceStore("ice", loss=0.002, ice_share=0.6, size=hf.Invest(25, 20)),
    hf.HydrogenTank("bottles", compression=0.06, size=hf.Invest(20, 25)),
)
district = hf.District(time, interest=0.04, carbon_price=0.1).add(hospital)
result = district.solve()
print(result)
