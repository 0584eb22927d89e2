"""Links that name OpenStreetMap nodes in place of coordinates."""

import geopandas as gpd
import pandas as pd
import pytest

from tests.support.sketch import Sketch
from ttp_pipeline.pipeline import conflate_study
from ttp_pipeline.study import load_study


@pytest.fixture(scope="module")
def matches(tmp_path_factory):
    sketch = Sketch(tmp_path_factory.mktemp("nodes"))
    sketch.road("main", (0, 0), (100, 0), (250, 0), (400, 0), (700, 0))
    sketch.road("crescent", (100, 0), (100, 900), (400, 900), (400, 0), highway="residential")
    sketch.road("bridge", (250, -200), (250.01, 0), (250, 200))
    sketch.road("one way", (0, 0), (0, -300), (700, -300), (700, 0), oneway=True)
    sketch.link("unused", (0, 0), (700, 0))
    study_file, node = sketch.write(), sketch.nodes
    rows = {
        "junctions": (node[100, 0], node[400, 0], None),
        "back to a shape point": (node[700, 0], node[250, 0], 1),
        "by its way": (node[100, 0], node[400, 0], 2),
        "way since split": (node[0, 0], node[700, 0], 999),
        "against one way": (node[700, -300], node[0, -300], 4),
        "deleted node": (node[0, 0], 12_345_678_901, 1),
    }
    table = pd.DataFrame(rows.values(), rows, ["osm_from_node", "osm_to_node", "osm_way_id"], "Int64")
    table.to_csv(sketch.folder / "links.csv", index_label="link_id")
    folder = conflate_study(load_study(study_file, workers=1))
    return gpd.read_parquet(folder / "link_matches.parquet").set_index("link_id")


def test_a_link_runs_exactly_between_its_nodes_and_along_its_way(matches):
    lengths_m = {"junctions": 300, "back to a shape point": 450, "by its way": 2100, "way since split": 700}
    assert matches.matched_length_m.dropna().to_dict() == pytest.approx(lengths_m, abs=0.5)
    assert (matches.confidence[list(lengths_m)] > 0.7).all()
    assert matches.from_lon[list(lengths_m)].notna().all()


def test_a_link_that_the_map_contradicts_is_unmatched(matches):
    assert matches.reason.dropna().to_dict() == {"against one way": "no_route", "deleted node": "node_not_on_map"}
