import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.awkward_town import PAIR_NAMES
from tests.support.small_town import MARCH, SmallTown
from ttp_pipeline.analysis.live import Router
from ttp_pipeline.errors import InputError
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.views import open_results


@pytest.fixture(scope="module")
def awkward_warehouse(awkward):
    return awkward.warehouse


@pytest.fixture(scope="module")
def router(awkward_warehouse):
    return Router(awkward_warehouse)


@pytest.fixture(scope="module")
def tables(awkward_warehouse):
    with open_results(awkward_warehouse) as results:
        return {
            "paths": results.sql("FROM paths WHERE method = 'exact' AND hour = 8").df().set_index(["pair_id", "rank"]),
            "link_edges": results.sql("FROM link_edges WHERE is_measured").df(),
            "length_m": dict(results.sql("SELECT edge_id, length_m FROM edges").fetchall()),
            "history_s": dict(
                results.sql(
                    "SELECT edge_id, avg(travel_time_s) FROM weights WHERE hour = 8 AND split = 'train' GROUP BY ALL"
                ).fetchall()
            ),
        }


def check_against_weights(warehouse, hour, *, without_late_links=False):
    """Every pair at every test instant. Returns the ranks that won."""
    router = Router(warehouse, hours=[hour])
    with open_results(warehouse) as results:
        if without_late_links:
            results.execute("CREATE TABLE trained_link_edges AS FROM link_edges WHERE is_measured")
            results.execute("CREATE OR REPLACE VIEW link_edges AS FROM trained_link_edges")
        where = f"month = '{router.month}' AND hour = {hour}"
        weights = results.sql(f"FROM weights WHERE {where} AND split = 'test'").to_arrow_table().to_pandas()
        links = results.sql(f"FROM link_times WHERE {where}").to_arrow_table().to_pandas().groupby("instant")
        paths = results.sql(f"SELECT pair_id, rank, edge_ids FROM paths WHERE {where} AND method = 'exact'").fetchall()
    edge_times_s = weights.pivot(index="edge_id", columns="instant", values="travel_time_s")
    expected_s = {(pair_id, rank): edge_times_s.loc[edge_ids].sum().to_numpy() for pair_id, rank, edge_ids in paths}
    winners = set()
    for column, instant in enumerate(edge_times_s.columns):
        live = links.get_group(instant).set_index("link_id")
        flags = {"unobserved": set(live.index[~live.is_observed]), "poor": set(live.index[live.is_poor])}
        ranking = router.rank(live["travel_time_s"].to_dict(), hour=hour, **flags)
        found_s = {(pair_id, path.rank): path.time_s for pair_id, ranked in ranking.items() for path in ranked}
        assert found_s == pytest.approx({key: times_s[column] for key, times_s in expected_s.items()}, abs=1e-5)
        for pair_id, rank in ranking.fastest_ranks().items():
            assert found_s[pair_id, rank] <= min(s for (other, _), s in found_s.items() if other == pair_id) + 1e-6
            winners.add(rank)
    return winners


@pytest.mark.parametrize("hour", [8, 17])
def test_it_agrees_with_weights_where_links_overlap_and_have_gaps(awkward_warehouse, hour):
    assert check_against_weights(awkward_warehouse, hour) == {1, 2, 3}


def test_a_poor_match_counts_only_where_no_sound_link_has_a_time(tmp_path):
    town = SmallTown(tmp_path, k=[1], hours=[8])
    links = pd.read_csv(town.inputs / "links.csv")
    loose = links.assign(link_id="loose " + links["link_id"], length_m=links["length_m"] * 1.6)
    pd.concat([links, loose]).to_csv(town.inputs / "links.csv", index=False)
    town.edit_readings(lambda rows, _: pd.concat([rows, rows.assign(link_id="loose " + rows["link_id"].astype(str))]))
    town.run(MARCH)
    with open_results(town.warehouse) as results:
        poor = results.sql("SELECT link_id FROM link_matches WHERE confidence < 0.5").df()["link_id"]
    assert set(poor) == set(loose["link_id"])
    router = Router(town.warehouse)

    def fastest_s(times_s):
        return np.array([paths[0].time_s for paths in router.rank(times_s, hour=8).values()])

    sound_s, poor_s = dict.fromkeys(links["link_id"], 60.0), dict.fromkeys(poor, 6000.0)
    assert fastest_s(sound_s | poor_s) == pytest.approx(fastest_s(sound_s))
    assert (fastest_s(poor_s) > 10 * fastest_s(sound_s)).all()


def test_without_live_times_it_gives_the_stored_means(router, tables):
    ranking = router.rank({}, hour=8)
    assert set(ranking) == set(PAIR_NAMES)
    for pair_id, ranked in ranking.items():
        for path in ranked:
            stored = tables["paths"].loc[pair_id, path.rank]
            assert (path.live_share, path.edge_ids) == (0, tuple(stored["edge_ids"]))
            assert (path.time_s, path.length_m) == pytest.approx((stored["mean_time_s"], stored["length_m"]))


@given(st.data())
def test_partial_times_cover_their_edges_and_history_the_rest(router, tables, data):
    link_edges = tables["link_edges"]
    values = st.floats(1, 1000) | st.sampled_from([0, -1, np.nan, np.inf, None])
    times_s = data.draw(st.dictionaries(st.sampled_from([*link_edges["link_id"].unique(), "unknown"]), values))
    shares_s = {}
    for link in link_edges.itertuples():
        if 0 < (times_s.get(link.link_id) or 0) < np.inf:
            share_s = times_s[link.link_id] * link.time_share * link.factor
            shares_s.setdefault(link.edge_id, []).extend([share_s] * int(link.weight))
    for ranked in router.rank(times_s, hour=8).values():
        assert [path.time_s for path in ranked] == pytest.approx(sorted(path.time_s for path in ranked))
        for path in ranked:
            time_s = sum(np.mean(shares_s.get(edge, tables["history_s"][edge])) for edge in path.edge_ids)
            live_m = sum(tables["length_m"][edge] for edge in path.edge_ids if edge in shares_s)
            assert (path.time_s, path.live_share) == pytest.approx((time_s, live_m / path.length_m))


def test_defaults_and_choices(town):
    router = Router(town.warehouse)
    assert (router.month, router.method, router.k, router.hours) == ("2024-04", "exact", 3, [3, 8, 17])
    one = Router(str(town.warehouse), "2024-03", method="mean_fastest", k=3, hours=[8])
    assert [len(paths) for paths in one.rank({}, hour=8).values()] == [1] * 6


def test_mistakes_are_refused(router):
    with pytest.raises(InputError, match=r"no loaded hour 9\. It has 8, 17"):
        router.rank({}, hour=9)
    with pytest.raises(TypeError, match="ids are text"):
        router.rank({1: 30.0}, hour=8)


@pytest.mark.real_data
@pytest.mark.extended
def test_it_agrees_with_weights_on_aarhus(real_data, tmp_path):
    study = load_study(real_data / "studies" / "aarhus.toml", warehouse=tmp_path, workers=1)
    solve = study.solve.model_copy(update={"hours": (8,), "methods": ("exact",)})
    run_month(study.model_copy(update={"solve": solve}), "2014-03")
    # Some links start after the training days, and live ranking does not use those.
    assert check_against_weights(tmp_path, 8, without_late_links=True) == {1, 2, 3, 4, 5}
