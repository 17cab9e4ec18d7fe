"""How much heat a small, made-up building stock can store, and what that is worth to a district. Needs `periods`."""

import numpy as np

import hubframe as hf
from hubframe.carriers import heat
from hubframe.cases import archetypes

areas = archetypes.areas(stations=2, types=["multi-family"], periods=[1970, 2005, 2020])
stock = hf.building_stock(
    archetypes.district, areas, max_investment_per_m2=[10, 25, None], max_generation_multiple=[2, None]
)
mix = stock.mix(growth=1.1, max_power_shares={"boiler": 0.5}, max_heating_share=0.95, district_heating_share=0.1)
print(stock, mix, mix.areas, sep="\n\n")

# The stock as one store of a regional model, whose heat pumps are cheaper to run at night.
time = mix.capacity.index
temperatures, _ = archetypes.weather()
degree_hours = (15 - temperatures.mean(axis=1)).clip(lower=0)
is_daytime = (time.hour >= 7) & (time.hour < 21)
region = hf.Building("region", demand={heat: mix.heating * degree_hours / degree_hours.sum()}).add(
    hf.Grid("grid", price=np.where(is_daytime, 0.28, 0.16), emissions=0.1),
    hf.HeatPump("heat pumps", cop=3),
)
district = hf.District(time).add(region)
without = district.solve().cost
region.add(mix.store("buildings"))
saving = 1 - district.solve().cost / without
print(f"\nAs a store, the stock saves {saving:.1%} of the electricity bill.")
