import numpy as np
import pyarrow as pa
import pytest

from ttp_pipeline.steps.estimate.overlaps import reconcile
from ttp_pipeline.traffic import LinkCover


def edge_times_s(routes, times_s, confidences=None, read_shares=None):
    """Each link shares its time equally among its edges, all of which take 50 s at the speed limit."""
    ones = [1.0] * len(routes)
    rows = [
        {"link_id": f"L{link:02d}", "seq": seq, "link": link, "edge_id": edge, "time_share": 1 / len(route)}
        | {"confidence": (confidences or ones)[link], "speed_limit_time_s": 50.0, "road_class": 1}
        for link, route in enumerate(routes)
        for seq, edge in enumerate(route)
    ]
    steps, times_s = pa.Table.from_pylist(rows), np.array(times_s, float)
    fitted = reconcile(steps, times_s, np.array(read_shares or ones), np.ones(len(routes), bool))
    cover = LinkCover.of(steps.append_column("factor", fitted["factor"]).append_column("weight", fitted["weight"]))
    return cover.edge_times(times_s[:, np.newaxis], np.ones((len(routes), 1), bool)).times_s[:, 0]


def test_a_link_alone_keeps_its_time():
    assert edge_times_s([[0, 1], [2]], [123.4, 77], read_shares=[1, 0.01]).tolist() == [61.7, 61.7, 77]


def test_links_that_agree_are_solved_for_their_edges():
    # The plain mean of the shares is 85, 97.5 and 110.
    assert edge_times_s([[0, 1], [1, 2], [0], [2]], [200, 250, 60, 110]) == pytest.approx([60, 140, 110], rel=0.03)


@pytest.mark.parametrize("poor", [{"confidences": [1, 0.2]}, {"read_shares": [1, 0.05]}])
def test_a_good_link_outweighs_a_poor_one(poor):
    assert edge_times_s([[0, 1], [1, 2]], [120, 1000], **poor)[:2].sum() == pytest.approx(120, rel=0.03)


def test_no_edge_is_fitted_far_above_its_speed_limit():
    assert edge_times_s([[0, 1], [1]], [110, 105])[0] >= 50 / 1.3 - 1e-3


def test_a_road_under_a_doubtful_match_alone_moves_towards_its_class():
    times_s = edge_times_s([[edge] for edge in range(12)], [60] * 11 + [600], confidences=[1] * 11 + [0.1])
    assert 60 < times_s[-1] < 120
