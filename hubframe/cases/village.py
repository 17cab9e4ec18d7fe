"""A made-up village on a slope: its map, and demands that follow from footprints. It needs the `geo` extra."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from hubframe.cases import solar_quarter
from hubframe.core.errors import import_extra
from hubframe.io.maps import read_map

__all__ = ["demands", "graph", "layers"]

CRS, ORIGIN = "EPSG:2056", np.array([2_627_000, 1_267_000])
BLOCK = 90  # metres from street to street


def layers(blocks: tuple[int, int] = (2, 2)) -> dict[str, Any]:
    """Return "buildings", "streets" and "elevation" as GeoDataFrames: six houses in each block, and the plant."""
    geopandas, shapely = import_extra("geopandas", "geo"), import_extra("shapely", "geo")
    random, (east, north) = np.random.default_rng(0), blocks
    corners = ORIGIN + BLOCK * np.stack(np.meshgrid(range(east + 1), range(north + 1), indexing="ij"), axis=-1)
    corners = corners + random.uniform(-6, 6, corners.shape)
    houses = {"plant": shapely.box(*(ORIGIN - 45), *(ORIGIN - 25))}
    for corner in corners[:-1, :-1].reshape(-1, 2):
        for offset in ((18, 16), (40, 16), (62, 16), (18, 58), (40, 58), (62, 58)):
            houses[f"house {len(houses)}"] = shapely.box(
                *(corner + offset), *(corner + offset + random.uniform(9, 19, 2))
            )
    streets = [shapely.LineString(line) for line in (*corners, *corners.transpose(1, 0, 2))]
    spots = corners.reshape(-1, 2)
    tables = {
        "buildings": {"name": list(houses), "geometry": list(houses.values())},
        "streets": {"geometry": streets},
        "elevation": {"elevation": 280 + 0.01 * (spots - ORIGIN).sum(axis=1), "geometry": shapely.points(spots)},
    }
    return {name: geopandas.GeoDataFrame(table, crs=CRS) for name, table in tables.items()}


def graph(blocks: tuple[int, int] = (2, 2)) -> nx.Graph[str]:
    """Return the village as `read_map` reads it."""
    return read_map(**layers(blocks), name_column="name")


def demands(streets: nx.Graph[Any], *, kwh_per_m2: float = 250, step_hours: int = 1) -> pd.DataFrame:
    """Return kW of heat for each footprint of a map but the plant's, for want of measurements.

    Each m2 of footprint takes `kwh_per_m2` a year, in the hourly shape of one of the solar quarter's buildings.
    """
    data = solar_quarter.load(step_hours=step_hours)
    shapes = data.space_heating + data.hot_water
    shapes /= 8760 * shapes.mean()
    areas = {name: area for name, area in nx.get_node_attributes(streets, "area").items() if name != "plant"}
    return pd.DataFrame(
        {name: kwh_per_m2 * area * shapes.iloc[:, at % 11] for at, (name, area) in enumerate(areas.items())}
    )
