from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
import shapely

from ttp_pipeline.analysis.trip.points import both_ways
from ttp_pipeline.network.shapes import Shapes
from ttp_pipeline.traffic import RoadNames

METRE = 1 / 111_200
# Straight roads along the equator: metres north, whether it runs east, name, class and reverse edge.
ROADS = [
    (0, True, "M1", "motorway", -1),
    (-70, False, "M1", "motorway", -1),
    (15, True, "M1", "motorway_link", -1),
    (-30, False, "Service Road", "residential", -1),
    (1000, True, "High Street", "primary", 5),
    (1000, False, "High Street", "primary", 4),
    (2000, True, None, "primary", -1),
    (2020, False, None, "primary", -1),
    (3000, True, None, "primary", -1),
    (3090, False, None, "primary", -1),
]


@pytest.mark.parametrize("lon", [0, 179.995])
@pytest.mark.parametrize(
    ("north_m", "edges"),
    [(2, [0, 1]), (-80, [1, 0]), (16, [2]), (-30, [3]), (990, [4, 5]), (2001, [6, 7]), (3000, [8]), (5000, [])],
)
def test_both_carriageways_of_one_road_and_no_other(lon, north_m, edges):
    norths_m, is_eastward, names, highways, reverse = zip(*ROADS, strict=True)
    ends = [lon, (lon + 0.01 + 180) % 360 - 180]
    lines = [
        shapely.LineString([(x, north * METRE) for x in ends[:: 1 if is_east else -1]])
        for north, is_east in zip(norths_m, is_eastward, strict=True)
    ]
    network = SimpleNamespace(shapes=Shapes.from_wkb(shapely.to_wkb(lines)), reverse=np.array(reverse))
    roads = RoadNames(np.arange(len(ROADS)), names, np.full(len(ROADS), 1112.0))
    assert both_ways(network, roads, pa.chunked_array([highways]), (lon + 0.004, north_m * METRE), 500) == edges
