"""From a map to sized pipes, hourly supply temperatures and the plant that serves them. It needs the `geo` extra.

Without arguments it designs a made-up village. With your own files:

    python examples/heat_network.py --buildings houses.gpkg --streets streets.geojson --plant 9.104 54.190

All prices are assumptions. Without --demand, so are the demands, which then follow from the footprints.
"""

import argparse
import sys
from pathlib import Path

import hubframe as hf
from hubframe.cases import village

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--buildings", help="footprints: GeoJSON, GeoPackage or Shapefile")
parser.add_argument("--streets", help="lines along which pipes may run")
parser.add_argument("--plant", nargs=2, type=float, metavar=("X", "Y"), help="its place, in the buildings' CRS")
parser.add_argument("--elevation", help="a raster, or points")
parser.add_argument("--name-column", help="of the buildings")
parser.add_argument("--crs", help="for files that name none")
parser.add_argument("--demand", help="a table of kW, with a column for each building")
parser.add_argument("--step-hours", type=int, default=1)
parser.add_argument("--output", type=Path, default=Path("heat_network"), help="a folder (default: %(default)s)")


def main(options):
    map_options = {name: getattr(options, name) for name in ("buildings", "streets", "elevation", "name_column", "crs")}
    if not any(map_options.values()) and not options.plant:
        streets = village.graph()
    elif options.buildings and options.streets and options.plant:
        streets = hf.read_map(**map_options, sites={"plant": options.plant})
    else:
        parser.error("give --buildings, --streets and --plant together")
    if options.demand:
        demand = hf.read_series(options.demand, step_hours=options.step_hours)
        note = "Prices are assumptions."
    else:
        demand = village.demands(streets, step_hours=options.step_hours)
        note = "Prices are assumptions. Demands are derived from the footprints, at 250 kWh a year for each m2."

    network = hf.HeatNetwork(
        "heat network", streets, plant="plant", demand=demand, heat_price=0.07, electricity_price=0.2, interest=0.03
    )
    design = network.design()
    print(note, design, sep="\n\n")

    temperatures = {"source_temperature": 10, "sink_temperature": design.operation["supply_temperature"]}
    result = design.district(
        hf.Grid("grid", price=0.2, emissions=0.1),
        hf.GasSupply("gas", price=0.11, emissions=0.2),
        hf.HeatPump("heat pump", **temperatures, carnot_share=0.5, size=hf.Invest(900, 20)),
        hf.GasBoiler("boiler", efficiency=0.92, size=hf.Invest(120, 20)),
    ).solve()
    design.to_geojson(options.output / "network.geojson")
    hf.write_report(result, options.output / "report.html", title="Heat network", note=note)
    print(f"\n{result}\n\nWrote network.geojson and report.html to {options.output}")


if __name__ == "__main__":
    try:
        main(parser.parse_args())
    except hf.HubframeError as error:
        sys.exit(str(error))
