import networkx as nx
import pytest

from tests.support.sketch import Sketch, source
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.pairs import check_pairs_file
from ttp_pipeline.storage.quality import read_quality
from ttp_pipeline.study.pairs import PairsSettings

HEADER = "pair_id,from_lon,from_lat,to_lon,to_lat\n"


@pytest.fixture(scope="module")
def measured_grid(tmp_path_factory):
    """A measured grid, with a one-way dead end and an island."""
    sketch = Sketch(tmp_path_factory.mktemp("town"))
    sketch.grid(5)
    for at in range(0, 1501, 300):
        sketch.links_along(f"row {at} ", *((x, at) for x in range(0, 1501, 300)))
        sketch.links_along(f"column {at} ", (at, 0), (at, 1500))
    sketch.road("dead end", (0, 0), (-200, 0), oneway=True)
    sketch.link("dead end", (0, 0), (-200, 0))
    sketch.road("island", (2500, 0), (2500, 800))
    sketch.links_along("island", (2500, 0), (2500, 800))
    return sketch.conflate()


def test_each_pair_is_placed_or_skipped_with_a_reason(measured_grid, caplog):
    pairs = measured_grid.pairs(
        {
            "007": ((-30, 1540), (1500, 1500)),
            "out of the dead end": ((-190, 0), (1500, 0)),
            "into the dead end": ((1500, 0), (-200, 0)),
            "from a field": ((1900, 300), (0, 0)),
            "far": ((0, 0), (9000, 0)),
            "island": ((0, 0), (2500, 0)),
            "one place": ((1510, 450), (1530, 450)),
        }
    )
    nodes = measured_grid.sketch.nodes
    assert pairs.query("status == 'solved'")[["source_node", "target_node"]].T.to_dict("list") == {
        "007": [nodes[0, 1500], nodes[1500, 1500]],
        "out of the dead end": [nodes[0, 0], nodes[1500, 0]],
        "into the dead end": [nodes[1500, 0], nodes[-200, 0]],
        "from a field": [nodes[1500, 300], nodes[0, 0]],
    }
    assert pairs.source_snap_m["007"] == 50
    assert pairs.reason.dropna().to_dict() == {"far": "off_map", "island": "unreachable", "one place": "same_node"}
    assert (
        "1 of 7 pairs have an end that moved over 250 m to reach a road of the network: from a field (400 m)"
        in caplog.text
    )
    assert measured_grid.pairs({"p": ((-30, 1540), (1500, 1500))}, snap_m=40).reason["p"] == "off_map"


def test_places_give_every_ordered_pair(measured_grid):
    points = measured_grid.sketch.degrees((100, 5), (1500, 700), (600, 1500))
    rows = [
        f"{place},{name},{lon},{lat}"
        for place, name, (lon, lat) in zip(("01", "b", "c"), ("Quay", "", "Mill"), points, strict=True)
    ]
    pairs = measured_grid.pairs(
        text="\n".join(["place_id,name,lon,lat", *rows, rows[0], "blank,,,"]), places="pairs.csv"
    )
    solved = pairs.query("status == 'solved'")
    assert list(solved.index) == ["01->b", "01->c", "b->01", "b->c", "c->01", "c->b"]
    assert list(pairs.loc["01->b", ["name", "from_place_id", "to_place_id"]]) == ["Quay to b", "01", "b"]
    assert len({*solved.source_node, *solved.target_node}) == 3
    counts = read_quality(measured_grid.sketch.folder / "quality.parquet")
    assert counts == {"pairs": {"kept": 6, "bad_coordinates": 6, "repeated_row": 1}}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,1,2\n", "one place"),
        ("a,1,2\na,1,3\n", "place_id 'a'"),
        ("a,1,2\nb->c,1,3\na->b,1,4\nc,1,5\n", "'a->b->c'"),
        ("".join(f"{place},1,2\n" for place in range(317)), "limit is 316"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_bad_places_file_is_refused_early(tmp_path, rows, cause):
    (tmp_path / "places.csv").write_text("place_id,lon,lat\n" + rows)
    with pytest.raises(InputError, match=f"places.csv.*{cause}"):
        check_pairs_file(source(tmp_path / "places.csv"), PairsSettings(places="places.csv"))


def test_damaged_and_repeated_rows_are_counted_and_the_rest_go_on(measured_grid, caplog):
    good = "good,-1.5,53.8,-1.49,53.81\n"
    pairs = measured_grid.pairs(text=HEADER + good + good + "blank,,53.8,-1.49,53.81\nnorth,-1.5,99,-1.49,53.81\n")
    assert pairs.status.to_dict() == {"blank": "skipped", "good": "solved", "north": "skipped"}
    assert (
        "2 of 3 pairs are skipped, since a coordinate is blank or out of range (bad_coordinates): blank" in caplog.text
    )
    counts = read_quality(measured_grid.sketch.folder / "quality.parquet")
    assert counts == {"pairs": {"kept": 1, "bad_coordinates": 2, "repeated_row": 1}}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("a,53.8,-1.5,53.81,-1.49\n", "swapped"), ("a,2.3,48.8,2.4,48.9\nb,2.3,48.7,2.4,48.9\n", "another place")],
)
def test_pairs_that_are_all_far_from_the_map_name_the_cause(measured_grid, rows, cause):
    with pytest.raises(InputError, match=f"pairs.csv.*{cause}"):
        measured_grid.pairs(text=HEADER + rows)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "no pairs"),
        (HEADER + "a,1,2,3,4\na,1,2,3,5\n", "pair_id 'a'"),
        (HEADER + "a,1,2,3,4\n,1,2,3,5\n", "pair 2 of 2 has no pair_id"),
        (HEADER + "a,430000,433000,431000,434000\n", "metres"),
        (HEADER + "a,,,,\n", "no pair has all"),
        ("pair_id,from_lon\na,1\n", "from_lat"),
        (HEADER + "".join(f"{pair},1,2,3,4\n" for pair in range(100_001)), "limit is 100,000"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_pairs_file_is_refused_early(tmp_path, text, cause):
    (tmp_path / "pairs.csv").write_text(text)
    with pytest.raises(InputError, match=f"pairs.csv.*{cause}"):
        check_pairs_file(source(tmp_path / "pairs.csv"), PairsSettings())


def test_random_pairs_are_distinct_journeys_in_the_main_component(measured_grid):
    pairs = measured_grid.pairs(random=200)
    graph = nx.DiGraph(zip(measured_grid.edges.from_node, measured_grid.edges.to_node, strict=True))
    assert {*pairs.source_node, *pairs.target_node} <= max(nx.strongly_connected_components(graph), key=len)
    assert len(set(zip(pairs.source_node, pairs.target_node, strict=True))) == 200
    assert pairs.to_crs(32630).length.min() > 500


def test_random_pairs_outlast_a_silent_district_and_a_larger_count_but_not_another_seed(measured_grid):
    pairs = measured_grid.pairs(random=30)
    silent = measured_grid.matches.index.str.contains("row (?:0|300|600) |column 0 ")
    assert measured_grid.pairs(random=30, measured=measured_grid.matches.index[~silent]).equals(pairs)
    assert measured_grid.pairs(random=60).loc[pairs.index].equals(pairs)
    assert len(measured_grid.pairs(random=30, seed=-2).index.intersection(pairs.index)) < 10


def test_random_pairs_keep_to_the_part_of_the_network_that_has_readings(measured_grid):
    measured = [link for link in measured_grid.matches.index if link.startswith("row 0 ")]
    pairs = measured_grid.pairs(random=10, measured=measured)
    assert measured_grid.pairs(
        random=10, measured=[link for link in measured if not link.startswith("row 0 2")]
    ).equals(pairs)
    assert {*pairs.source_node, *pairs.target_node} <= {
        node for (_, y), node in measured_grid.sketch.nodes.items() if y == 0
    }


def test_a_one_way_chain_gives_every_journey_that_it_has(tmp_path, caplog):
    sketch = Sketch(tmp_path)
    sketch.road("chain", (0, 0), (2000, 0), oneway=True)
    sketch.link("a", (0, 0), (1000, 0))
    sketch.link("b", (1000, 0), (2000, 0))
    result = sketch.conflate()
    pairs = result.pairs()
    assert pairs.status.tolist() == ["solved"] * 3
    assert all(line.coords[0][0] < line.coords[1][0] for line in pairs.geometry)
    assert "allow only 3 journeys" in caplog.text
    assert result.pairs({"back": ((2000, 0), (0, 0))}).reason["back"] == "unreachable"
