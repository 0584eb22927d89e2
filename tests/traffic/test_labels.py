import numpy as np
import pytest

from ttp_pipeline.traffic import RoadNames

EDGES = {1: ("M1", 9000), 2: ("High Street", 400), 3: ("Ring Road", 700), 4: (None, 900), 5: ("Mill Lane", 50)}


@pytest.mark.parametrize(
    ("paths", "labels"),
    [
        ([[1, 2]], ["M1"]),
        ([[1, 2], [1, 3]], ["High Street", "Ring Road"]),
        ([[1, 2], [1, 4]], ["High Street", None]),
        ([[1, 2], [1, 3, 4], [1, 3, 5]], ["High Street", "Ring Road", "Mill Lane"]),
        ([[2], [1, 3], [1, 3, 4]], ["High Street", "M1", "M1 and Ring Road"]),
        ([[4]], [None]),
        ([], []),
    ],
)
def test_a_path_is_named_after_the_road_that_sets_it_apart(paths, labels):
    names, lengths_m = zip(*EDGES.values(), strict=True)
    assert RoadNames(np.array(list(EDGES), np.int32), names, np.array(lengths_m, float)).label(paths) == labels
