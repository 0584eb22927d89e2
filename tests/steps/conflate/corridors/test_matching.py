import numpy as np
import pandas as pd
import pytest
import shapely

from tests.support.sketch import Sketch, source
from ttp_pipeline.steps.conflate import match_corridors
from ttp_pipeline.storage.step_tables import ConflationTables

LINES = {
    "straight": [(0, 0), (1200, 0)],
    "hand-drawn": [(100, 14), (420, -11), (612, 9), (590, 300), (613, 600)],
    "back-mid-road": [(0, 0), (450, 0), (150, 0)],
    "round-the-dual": [(3000, 0), (3500, 0), (4000, 0), (4000, 20), (3500, 20), (3000, 20)],
    "against": [(0, 900), (300, 900), (450, 900), (600, 900), (900, 900)],
    "against-sparse": [(0, 900), (300, 900), (600, 900), (900, 900)],
    "banned": [(0, 300), (300, 300), (300, 600)],
    "in-a-field": [(0, 0), (600, 0), (750, 150), (900, 0)],
    "to-the-island": [(900, 0), (1200, 0), (3000, 0), (3500, 0)],
    "one-point": [(0, 0), (0, 0)],
}
VIAS = {"by-the-top": [(0, 0), (750, 600), (1200, 0)], "no-way": [(0, 0), (600, 0), (3500, 0)]}
LINKS = {
    "end-to-end": "a;b",
    "overlapping": "a,b 2",
    "over-a-gap": '["b", "c"]',
    "and-back": "a a-back",
    "one": "b 2",
    "on-slips": "to-exit;from-entry",
    "out-of-order": "c;a",
    "wrong-order-overlap": "b 2|a",
    "unmatched": "a;far",
    "into-a-ban": "west;north",
}


@pytest.fixture(scope="module")
def matched(tmp_path_factory):
    sketch = Sketch(tmp_path_factory.mktemp("corridors"))
    sketch.road("west", (0, 300), (300, 300))
    sketch.road("north", (300, 300), (300, 600))
    sketch.forbid(1, (300, 300), 2)
    for y in (0, 600):
        sketch.road(f"row {y}", *((x, y) for x in range(0, 1201, 300)))
    for x in (0, 600, 900, 1200):
        sketch.road(f"column {x}", *((x, y) for y in (0, 300, 600, 900)))
    sketch.road("top", (0, 900), (300, 900))
    sketch.road("top", (600, 900), (300, 900), oneway=True)
    sketch.road("top", (600, 900), (900, 900))
    sketch.road("dual", (3000, 0), (4000, 0), (4000, 20), (3000, 20), oneway=True)
    ends = {"a": (0, 450), "a-back": (450, 0), "b": (450, 750), "b 2": (200, 750), "c": (950, 1200)}
    for link_id, (start, end) in ends.items():
        sketch.link(link_id, (start, 0), (end, 0))
    sketch.link("west", (0, 300), (300, 300))
    sketch.link("north", (300, 300), (300, 600))
    sketch.road("motorway", (0, -3000), (1000, -3000), (1800, -3000), (3000, -3000), oneway=True)
    sketch.road("off", (1000, -3000), (1350, -2940), oneway=True)
    sketch.road("on", (1450, -2940), (1800, -3000), oneway=True)
    sketch.link("to-exit", (0, -3000), (1000, -3000), (1350, -2940))
    sketch.link("from-entry", (1450, -2940), (1800, -3000), (3000, -3000))
    sketch.link("far", (9000, 9000), (9500, 9000))
    conflation = sketch.conflate()

    rows = [
        {"corridor_id": name, "geometry": shapely.LineString(sketch.degrees(*line)).wkt} for name, line in LINES.items()
    ]
    rows.append({"corridor_id": "swapped", "geometry": "LINESTRING (53.8 -1.5, 53.8 -1.49)"})
    for name, points in VIAS.items():
        start, via, end = sketch.degrees(*points)
        columns = dict(zip(["from_lon", "from_lat", "to_lon", "to_lat"], [*start, *end], strict=True))
        rows.append({"corridor_id": name, "via": f"{via[0]},{via[1]}", **columns})
    rows += [{"corridor_id": name, "link_ids": text} for name, text in LINKS.items()]
    pd.DataFrame(rows).to_csv(sketch.folder / "corridors.csv", index=False)
    files = source(sketch.folder / "corridors.csv"), source(sketch.folder / "map.osm")
    matched = match_corridors(conflation.study, *files, ConflationTables(conflation.folder))
    return sketch, pd.read_parquet(matched.matched_corridors).set_index("corridor_id")


@pytest.mark.parametrize(
    ("corridor", "corners"),
    [
        ("straight", [(0, 0), (1200, 0)]),
        ("hand-drawn", [(100, 0), (600, 0), (600, 600)]),
        ("back-mid-road", [(0, 0), (450, 0), (150, 0)]),
        ("round-the-dual", [(3000, 0), (4000, 0), (4000, 20), (3000, 20)]),
        ("by-the-top", None),
        ("end-to-end", [(0, 0), (750, 0)]),
        ("overlapping", [(0, 0), (750, 0)]),
        ("over-a-gap", [(450, 0), (1200, 0)]),
        ("and-back", [(0, 0), (450, 0), (0, 0)]),
        ("on-slips", [(0, -3000), (3000, -3000)]),
        ("one", [(200, 0), (750, 0)]),
    ],
)
def test_a_corridor_follows_the_roads_that_were_meant(matched, corridor, corners):
    sketch, rows = matched
    assert rows["status"][corridor] == "solved", rows["problem"][corridor]
    route = shapely.transform(shapely.from_wkb(rows["wkb"][corridor]), sketch.plane, interleaved=False)
    assert rows["length_m"][corridor] == pytest.approx(route.length, abs=0.5)
    if corners is None:
        assert (round(route.length), round(route.distance(shapely.Point(750, 600)))) == (2400, 0)
    else:
        expected = shapely.LineString(corners)
        assert route.length == pytest.approx(expected.length, abs=15)
        along = np.linspace(0, 1, 50)
        assert shapely.distance(*(each.interpolate(along, normalized=True) for each in (route, expected))).max() < 15


@pytest.mark.parametrize(
    ("corridor", "reason", "place", "words"),
    [
        ("against", "wrong_way", (300, 900), "is one-way in the other direction"),
        ("against-sparse", "wrong_way", (300, 900), "is one-way in the other direction"),
        ("banned", "forbidden_turn", (300, 300), "relation 1"),
        ("into-a-ban", "forbidden_turn", (300, 300), "relation 1"),
        ("in-a-field", "off_map", (750, 150), "no road that a car may use"),
        ("to-the-island", "no_route", (1200, 0), "no road leads from"),
        ("no-way", "no_route", (600, 0), "no road leads from"),
        ("one-point", "too_short", (0, 0), "starts and ends"),
        ("out-of-order", "gap", (1200, 0), "link 'c' ends at"),
        ("wrong-order-overlap", "gap", (750, 0), "driving order"),
        ("unmatched", "unmatched_link", None, "link 'far' matches no road (off_map)"),
        ("swapped", "off_map", None, "Longitude and latitude are swapped"),
    ],
)
def test_one_that_cannot_be_driven_is_named_with_the_place_and_the_cause(matched, corridor, reason, place, words):
    sketch, rows = matched
    row = rows.loc[corridor]
    assert (row["status"], row["reason"], words in str(row["problem"])) == ("skipped", reason, True), row["problem"]
    if place:
        assert "{:.5f},{:.5f}".format(*sketch.degrees(place)[0]) in row["problem"]
