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

CRS = "EPSG:2056"
ORIGIN = np.array([2_627_000, 1_267_000])
BLOCK_LENGTH = 90  # metres from street to street
HOUSE_OFFSETS = ((18, 16), (40, 16), (62, 16), (18, 58), (40, 58), (62, 58))  # metres from the block's corner
ORIGIN_ELEVATION = 280  # metres
SLOPE = 0.01  # both eastwards and northwards


def layers(blocks: tuple[int, int] = (2, 2)) -> dict[str, Any]:
    """Return "buildings", "streets" and "elevation" as GeoDataFrames: six houses in each block, and the plant.

    Args:
        blocks: The number of blocks eastwards and northwards. [-]
    """
    geopandas = import_extra("geopandas", "geo")
    shapely = import_extra("shapely", "geo")
    random = np.random.default_rng(0)
    blocks_east, blocks_north = blocks
    grid = np.stack(np.meshgrid(range(blocks_east + 1), range(blocks_north + 1), indexing="ij"), axis=-1)
    corners = ORIGIN + BLOCK_LENGTH * grid + random.uniform(-6, 6, grid.shape)
    footprints = {"plant": shapely.box(*(ORIGIN - 45), *(ORIGIN - 25))}
    for corner in corners[:-1, :-1].reshape(-1, 2):
        for offset in HOUSE_OFFSETS:
            south_west = corner + offset
            north_east = south_west + random.uniform(9, 19, 2)
            footprints[f"house {len(footprints)}"] = shapely.box(*south_west, *north_east)
    streets = [shapely.LineString(line) for line in (*corners, *corners.transpose(1, 0, 2))]
    crossings = corners.reshape(-1, 2)
    elevations = ORIGIN_ELEVATION + SLOPE * (crossings - ORIGIN).sum(axis=1)
    tables = {
        "buildings": {"name": list(footprints), "geometry": list(footprints.values())},
        "streets": {"geometry": streets},
        "elevation": {"elevation": elevations, "geometry": shapely.points(crossings)},
    }
    return {name: geopandas.GeoDataFrame(table, crs=CRS) for name, table in tables.items()}


def graph(blocks: tuple[int, int] = (2, 2)) -> nx.Graph[str]:
    """Return the village as `read_map` reads it.

    Args:
        blocks: The number of blocks eastwards and northwards. [-]
    """
    return read_map(**layers(blocks), name_column="name")


def demands(streets: nx.Graph[Any], *, kwh_per_m2: float = 250, step_hours: int = 1) -> pd.DataFrame:
    """Estimate the heat demand in kW of each footprint of a map, except the plant's.

    Each building gets the load profile of one of the solar quarter's buildings.

    Args:
        streets: A graph from `read_map`.
        kwh_per_m2: The yearly heat demand for each m2 of footprint. [kWh/m2]
        step_hours: The step length. [h]
    """
    data = solar_quarter.load(step_hours=step_hours)
    profiles = data.space_heating + data.hot_water
    profiles /= 8760 * profiles.mean()  # 1 kWh a year
    areas = {name: area for name, area in nx.get_node_attributes(streets, "area").items() if name != "plant"}
    loads = {}
    for position, (name, area) in enumerate(areas.items()):
        profile = profiles.iloc[:, position % len(profiles.columns)]
        loads[name] = kwh_per_m2 * area * profile
    return pd.DataFrame(loads)
