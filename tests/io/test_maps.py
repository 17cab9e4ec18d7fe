"""Maps in any format and CRS become the same graph, and designs go back out."""

import json
import runpy
import sys
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from pytest import approx

import hubframe as hf
from hubframe.cases import village

X, Y, CRS = 2_600_000, 1_200_000, "EPSG:2056"  # near the origin, where its metres are true


def layer(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=geopandas.GeoSeries.from_wkt(list(shapes)).translate(X, Y), crs=CRS)


def box(x, y):
    return shapely.box(x, y, x + 10, y + 10).wkt


# The side street stops 0.3 m short of the main one, and the lane crosses it.
STREETS = layer(
    "MULTILINESTRING ((0 0, 120 0), (120 0, 200 0))", "LINESTRING (100 0.3, 100 100)", "LINESTRING (80 50, 150 50)"
)
HOUSES = layer(
    "POINT (0 -5)",
    shapely.MultiPolygon([shapely.from_wkt(box(160, 45)), shapely.from_wkt(box(180, 45))]).wkt,
    name=["plant", "Bäckerei"],
)


def way(graph):
    return nx.shortest_path_length(graph, "plant", "Bäckerei", "length")


@pytest.mark.parametrize(("suffix", "crs"), [("geojson", 4326), ("gpkg", 3857), ("shp", 32632), ("geojson", 2056)])
def test_any_format_and_crs_gives_true_metres(tmp_path, suffix, crs):
    HOUSES.iloc[1:].to_crs(crs).to_file(houses := tmp_path / f"houses.{suffix}")
    STREETS.to_crs(4326).to_file(streets := tmp_path / f"streets.{suffix}")
    plant = HOUSES.to_crs(crs).geometry[0]
    graph = hf.read_map(houses, streets, name_column="NAME", sites={"plant": (plant.x, plant.y)})
    assert way(graph) == approx(5 + 100 + 50 + 50 + 10, abs=0.1)
    assert graph.nodes["Bäckerei"]["area"] == approx(200, rel=1e-3)
    assert nx.is_tree(graph)


def test_layers_of_one_geopackage_and_a_missing_crs(tmp_path):
    HOUSES.to_file(file := tmp_path / "map.gpkg", layer="Buildings")
    STREETS.to_file(file, layer="roads")
    with pytest.raises(hf.InputError, match=r"\(file, layer\) for the streets"):
        hf.read_map(file, file)
    STREETS.to_file(tmp_path / "streets.shp")
    (tmp_path / "streets.prj").unlink()
    (tmp_path / "streets.geojson").write_text(json.dumps(STREETS.__geo_interface__), encoding="utf-16")
    for bare in (tmp_path / "streets.shp", tmp_path / "streets.geojson"):
        with pytest.raises(hf.InputError, match=f"{bare.name} names no coordinate reference system"):
            hf.read_map(file, bare)
        assert way(hf.read_map(file, bare, name_column="name", crs=CRS)) == approx(215, abs=0.1)
    assert way(hf.read_map(file, (file, "roads"), name_column="name")) == approx(215, abs=0.1)


def test_a_feature_that_the_driver_would_drop_is_named(tmp_path):
    (tmp_path / "houses.geojson").write_text(HOUSES.to_crs(4326).to_json().replace('"Feature"', '"FEATURE"', 1))
    with pytest.raises(hf.InputError, match="feature 1 does not have"):
        hf.read_map(tmp_path / "houses.geojson", STREETS)


def test_a_wider_gap_than_snap_stays_open():
    assert not nx.is_connected(hf.read_map(HOUSES, STREETS, snap=0.2))


def test_a_ring_road_and_an_existing_pipe():
    ring = layer("LINESTRING (0 0, 0 50, 150 50, 150 0, 0 0)")
    graph = hf.read_map(HOUSES, ring, name_column="name", existing_pipes=layer("LINESTRING (0 0, 150 0)", pipe=[65]))
    assert graph.size("length") == approx(400 + 5 + 10, abs=0.1)
    assert [(round(edge["length"]), edge["pipe"]) for *_, edge in graph.edges(data=True) if edge.get("existing")] == [
        (150, "65")
    ]


def test_heights_from_points_and_from_a_raster(tmp_path):
    corners = layer("POINT Z (-50 -50 395)", "POINT Z (250 -50 425)", "POINT Z (-50 150 395)", "POINT Z (250 150 425)")
    slope = np.tile(395.05 + 0.1 * np.arange(300), (200, 1))
    frame = {
        "width": 300,
        "height": 200,
        "count": 1,
        "dtype": "float64",
        "transform": rasterio.Affine(1, 0, X - 50, 0, -1, Y + 150),
    }
    with rasterio.open(tmp_path / "heights.tif", "w", crs=CRS, **frame) as raster:
        raster.write(slope, 1)
    for source in (corners, tmp_path / "heights.tif"):
        graph = hf.read_map(HOUSES, STREETS, name_column="name", elevation=source)
        assert graph.nodes["plant"]["elevation"] == approx(400, abs=0.1)
        assert graph.nodes[next(iter(graph["Bäckerei"]))]["elevation"] == approx(415, abs=0.1)
        with pytest.raises(hf.InputError, match="no height for 'junction"):
            hf.read_map(HOUSES, layer("LINESTRING (0 0, 900 0)"), elevation=source)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((HOUSES, STREETS), {"max_distance": 8}, r"'building 2' \(10 m\)"),
        ((STREETS, HOUSES), {}, "order of the files"),
        ((HOUSES.assign(name="a"), STREETS), {"name_column": "name"}, "'a' for several buildings"),
        ((HOUSES, STREETS.set_crs(32632, allow_override=True)), {}, "Check its CRS"),
        ((HOUSES, STREETS.iloc[:0]), {}, "holds no shapes"),
        ((HOUSES, __file__), {}, "cannot be read as a map"),
    ],
)
def test_bad_maps(arguments, keywords, message):
    with pytest.raises(hf.InputError, match=message):
        hf.read_map(*arguments, **keywords)


def test_heide_is_one_piece_of_the_right_length(shared):
    files = shared("heide/buildings.geojson"), shared("heide/streets.geojson")
    graph = hf.read_map(*files)
    assert nx.is_connected(graph)
    streets = graph.subgraph(nx.get_node_attributes(graph, "junction")).size("length")
    assert streets == approx(
        sum(map(pyproj.Geod(ellps="WGS84").geometry_length, geopandas.read_file(files[1]).geometry)), rel=1e-3
    )


def run_example(monkeypatch, folder, *arguments):
    monkeypatch.setattr(sys, "argv", ["example", "--step-hours", "120", "--output", str(folder), *map(str, arguments)])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "heat_network.py"), run_name="__main__")
    return geopandas.read_file(folder / "network.geojson").to_crs(CRS)


@pytest.mark.slow
def test_the_example_writes_a_map_and_a_report(tmp_path, monkeypatch, opened):
    written = run_example(monkeypatch, tmp_path)
    pipes, customers = written[written.geom_type == "LineString"], written[written["role"] == "customer"]
    assert pipes.length.to_numpy() == approx(pipes["length"].to_numpy(), abs=0.01)
    houses = village.layers()["buildings"].set_index("name").geometry
    assert customers.set_index("name").within(houses.drop("plant"), align=True).all()
    legend = " ".join(opened(tmp_path / "report.html").locator(".legendtext").all_text_contents())
    assert all(f"{1000 * diameter:.0f} mm" in legend for diameter in pipes["diameter"])


def test_the_example_takes_a_users_files(tmp_path, monkeypatch):
    HOUSES.iloc[1:].to_file(houses := tmp_path / "houses.gpkg")
    STREETS.to_file(streets := tmp_path / "streets.shp")
    written = run_example(monkeypatch, tmp_path, "--buildings", houses, "--streets", streets, "--plant", X, Y - 5)
    assert written["length"].sum() == approx(215, abs=0.1)


def test_a_turning_loop_and_a_lone_stub():
    loop = layer("LINESTRING (0 0, 150 0, 400 0, 400 100, 150 100, 150 0)", "LINESTRING (165 58, 175 58)")
    assert way(hf.read_map(HOUSES, loop, name_column="name")) == approx(5 + 150 + 50 + 10, abs=5.1)


def test_a_hill_between_two_junctions_counts():
    ridge = layer(*(f"POINT Z ({x} {y} {490 if x == 50 else 400})" for x in (-50, 20, 50, 80, 250) for y in (-50, 150)))
    graph = hf.read_map(HOUSES, STREETS, name_column="name", elevation=ridge)
    network = hf.HeatNetwork(
        "net", graph, plant="plant", demand=village.demands(graph, step_hours=730), heat_price=1, electricity_price=1
    )
    with pytest.raises(hf.InfeasibleError, match=r"keep the pipe from 'junction.* at min_pressure"):
        network.design()
