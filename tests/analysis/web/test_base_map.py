import numpy as np
import pytest
import shapely

from ttp_pipeline.analysis.web import base_map, packed
from ttp_pipeline.warehouse.views import open_results

FEATURES = """
CREATE OR REPLACE VIEW backdrop AS
SELECT '2024-03' AS month, osm_id, kind, name, class, wkt::GEOMETRY AS geometry FROM (VALUES
    ('n1', 'place', 'Ham', 'hamlet', 'POINT (1 2)'),
    ('n2', 'place', 'Ton', 'town', 'POINT (1.5 2)'),
    ('w1', 'street', 'A1', 'trunk', 'LINESTRING (1 2, 1.5 2)'),
    ('w2', 'water', 'Brook', 'river', 'LINESTRING (1 1, 1 3)'),
    ('r1', 'water', 'Lake', 'water', 'MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)), ((2 0, 3 0, 3 1, 2 0)))')
) AS features (osm_id, kind, name, class, wkt)
"""


def degrees(line):
    return np.reshape(line, (-1, 2)).cumsum(axis=0) / 1e5


def test_packed_lines_keep_their_place_to_a_metre():
    points = np.random.default_rng(0).uniform([-180, -80], [180, 80], (3, 5, 2))
    *lines, absent = packed(np.array([*shapely.linestrings(points), None]), 100)
    assert np.abs(np.array([degrees(line) for line in lines]) - points).max() <= 0.5e-5
    assert absent == []


def test_streets_water_and_places_get_their_layers_and_the_network_stands_in_for_none(town):
    with open_results(town.warehouse) as results:
        results.execute(FEATURES)
        layers, bare = base_map(results, "2024-03"), base_map(results, "2024-04")
    assert [place["name"] for place in layers["places"]] == ["Ton", "Ham"]
    assert [degrees(line).tolist() for line in layers["streets"]["major"]] == [[[1, 2], [1.5, 2]]]
    assert (len(layers["lakes"]), len(layers["shores"]), layers["streets"]["minor"]) == (2, 1, [])
    assert bare["streets"]["minor"]
    assert bare["places"] == bare["lakes"] == []


@pytest.mark.parametrize(
    ("timezone", "settings", "is_left"),
    [
        ("Europe/London", "{}", True),
        ("Europe/Copenhagen", '{"holidays": null}', False),
        ("UTC", '{"holidays": "AU-NSW"}', True),
        ("UTC", "{}", False),
    ],
)
def test_the_side_that_traffic_keeps_to_is_the_countrys(town, timezone, settings, is_left):
    with open_results(town.warehouse, with_comments=False) as results:
        run = f"SELECT '2024-03' AS month, '{timezone}' AS timezone, '{settings}' AS settings"
        results.execute(f"CREATE OR REPLACE VIEW runs AS {run}")
        assert base_map(results, "2024-03")["drives_on_left"] is is_left
