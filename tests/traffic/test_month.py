import numpy as np
import pytest

from tests.support.awkward_town import awkward_town
from tests.support.warehouses import query
from ttp_pipeline import open_results
from ttp_pipeline.months import Month
from ttp_pipeline.traffic import load_month_times


def test_edge_times_are_those_of_the_views_where_links_overlap(tmp_path_factory):
    town = awkward_town(tmp_path_factory)
    with open_results(town.warehouse) as results:
        times = load_month_times(results, Month(2024, 3), town.study())
    weights = query(town.warehouse, "FROM weights WHERE hour = 8").pivot(index="edge_id", columns="instant")
    columns = times.clock.columns(weights["is_observed"].columns.tz_localize(None).to_numpy())
    assert (np.diff(times.cover.first) > 1).any()

    times_s, is_observed = times.measured_times(columns)
    assert np.array_equal(times_s, weights["travel_time_s"].loc[times.cover.edge_ids])
    assert np.array_equal(is_observed, weights["is_observed"].loc[times.cover.edge_ids])
    single_edges = times.paths(np.arange(len(times.edge_ids) + 1), times.edge_ids)
    assert times.instant_s(single_edges, columns) == pytest.approx(weights["travel_time_s"].to_numpy(), abs=1e-9)
