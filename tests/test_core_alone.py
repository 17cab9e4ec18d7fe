"""Without extras the core works, and the rest names its extra. `make test-core` runs this with none installed."""

import subprocess
import sys

SCRIPT = """
import sys

for name in "distributed geopandas pvlib pygfunction pyproj rasterio shapely tsam".split():
    sys.modules[name] = None

import networkx as nx
import pandas as pd

import hubframe as hf
from hubframe.carriers import ground_heat, heat

load = pd.DataFrame({"house": [4.0, 8.0]}, pd.date_range("2025", periods=2, freq="D"))
load.to_csv("load.csv")
district = hf.District(load.index).add(
    hf.Building("house", demand={heat: hf.read_series("load.csv")["house"]}).add(hf.Import("mains", heat, price=1))
)
district.solve().save("result.nc")
result = hf.read_result("result.nc")
result.to_excel("result.xlsx")
hf.write_report(result, "result.html")
streets = nx.Graph([("plant", "house", {"length": 50})])
network = hf.HeatNetwork("pipes", streets, plant="plant", demand=load, heat_price=1, electricity_price=1)
print(round(result.cost), round(float(hf.front(district, 2)["cost"].min())), round(network.design().length))

field = hf.BoreholeField("field", size=1, depth=100, conductivity=2, ground_temperature=10)
for needs_extra in (
    lambda: hf.read_weather("load.csv", load.index),
    lambda: hf.read_map("a", "b"),
    lambda: hf.typical_periods(district, 1),
    lambda: hf.District(load.index).add(hf.Building("b").add(field)).solve(),
):
    try:
        needs_extra()
    except hf.MissingExtraError as error:
        print(str(error).split()[-1])
"""


def test_the_core_alone(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", SCRIPT], cwd=tmp_path, text=True
    ).splitlines()
    assert printed == ["288 288 50", *(f'"hubframe[{extra}]"' for extra in ("weather", "geo", "periods", "ground"))]
