import json
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.support.awkward_town import LATE_LINK, UNMATCHED_LINK
from tests.support.warehouses import query
from ttp_pipeline.analysis.trip import Planner
from ttp_pipeline.errors import InputError
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study
from ttp_pipeline.warehouse.layout import SCHEMAS

MARCH = "2024-03"


@pytest.fixture(scope="module")
def planner(awkward):
    return Planner(awkward.warehouse)


def solved(planner):
    return [pair for pair in planner.pairs if pair.status == "solved"]


def extent(planner):
    corners = np.array([[pair.origin, pair.destination] for pair in solved(planner)]).reshape(-1, 2)
    return corners.min(axis=0), corners.max(axis=0)


def text(point):
    return f"{point[0]},{point[1]}"


def assert_same_rows(records, table, leaving_out=()):
    assert len(records) == len(table) > 0
    for record, (_, row) in zip(records, table.iterrows(), strict=True):
        for name in (set(type(record).model_fields) & set(table)) - set(leaving_out):
            found, expected = getattr(record, name), row[name]
            if name == "geometry":
                assert (
                    shapely.hausdorff_distance(shapely.LineString(found.coordinates), shapely.from_wkb(expected)) < 1e-7
                )
            elif name == "edge_ids":
                assert found == list(expected)
            else:
                assert found == (None if pd.isna(expected) else pytest.approx(expected, abs=1e-5)), name


def assert_as_published(trip, warehouse, pair_id, leaving_out=()):
    keys = pair_id, trip.month, trip.hour
    where = "WHERE pair_id = ? AND month = ? AND hour = ?"
    chosen = f"{where} AND method = '{trip.method}' AND k = {trip.k}"
    assert_same_rows(trip.paths, query(warehouse, f"FROM paths {chosen} ORDER BY rank", *keys), leaving_out)
    assert_same_rows(trip.errors, query(warehouse, f"FROM errors {chosen} ORDER BY split DESC", *keys))
    if trip.method == "exact":
        driven = query(warehouse, f"FROM journey_reliability {where} ORDER BY day_type DESC", *keys)
        assert_same_rows(trip.reliability, driven)


@pytest.mark.parametrize("method", ["exact", "top_picker", "k_variance", "y_moderate", "penalty", "mean_fastest"])
def test_a_stored_pair_gets_its_published_rows(awkward, planner, method):
    for pair in solved(planner):
        trip = planner.trip(pair.origin, pair.destination, 17, method=method)
        assert_as_published(trip, awkward.warehouse, pair.pair_id)


@pytest.fixture(scope="module")
def mid_edge(awkward, planner, tmp_path_factory):
    """The warehouse of the same town, run for other pairs, whose points lie anywhere."""
    folder = shutil.copytree(awkward.study_file.parent, tmp_path_factory.mktemp("mid-edge") / "town", symlinks=True)
    points = np.random.default_rng(0).uniform(*extent(planner), (6, 2, 2))
    pairs = pd.DataFrame(points.reshape(-1, 4), columns=["from_lon", "from_lat", "to_lon", "to_lat"])
    pairs.rename_axis("pair_id").to_csv(folder / "inputs" / "pairs.csv")
    study = load_study(folder / "study.toml", workers=1)
    solve = study.solve.model_copy(update={"methods": ("exact",), "k": (1,), "hours": (8,)})
    run_month(study.model_copy(update={"solve": solve}), MARCH)
    return study.warehouse


def test_new_points_in_mid_edge_get_what_a_run_with_that_pair_publishes(planner, mid_edge):
    for pair in solved(Planner(mid_edge)):
        trip = planner.trip(pair.origin, pair.destination, 8, k=1)
        assert trip.paths[0].pair_id is None
        # The run has cut the edges at these ends, so it numbers them differently.
        assert_as_published(trip, mid_edge, pair.pair_id, leaving_out=("pair_id", "edge_ids"))


def dijkstra_s(warehouse, month, pair, hour, closed):
    """The fastest time at each instant, over states that are a legal path's last few edges."""
    edges = query(warehouse, "FROM edges WHERE month = ?", month).set_index("edge_id").drop(index=list(closed))
    forbidden = set(map(tuple, query(warehouse, "FROM forbidden_turns WHERE month = ?", month)["edge_ids"]))
    openings = {run[:length] for run in forbidden for length in range(1, len(run))}
    leaving, heads, reverse = edges.groupby("from_node").groups, edges["to_node"], edges["reverse_edge_id"].fillna(-1)
    states, numbers, arcs = [()], {(): 0}, []
    for state in states:
        for edge in leaving.get(heads[state[-1]] if state else pair.source_node, ()):
            tails = [(*state, edge)[start:] for start in range(len(state) + 1)]
            if forbidden.isdisjoint(tails) and not (state and reverse[state[-1]] == edge):
                onto = next((tail for tail in tails if tail in openings), (edge,))
                if numbers.setdefault(onto, len(states)) == len(states):
                    states.append(onto)
                arcs.append((numbers[state], numbers[onto], edge))
    arrivals = [numbers[state] for state in states[1:] if heads[state[-1]] == pair.target_node]
    weights = query(warehouse, "FROM weights WHERE month = ? AND hour = ?", month, hour)
    times_s = weights.pivot(index="edge_id", columns="instant", values="travel_time_s")
    starts, ends, on_edges = np.array(arcs, np.int32).reshape(-1, 3).T
    graphs = (csr_array((each, (starts, ends)), (len(states),) * 2) for each in times_s.loc[on_edges].to_numpy().T)
    return [dijkstra(graph, indices=0)[arrivals].min(initial=np.inf) for graph in graphs]


def check_closure_against_dijkstra(warehouse, planner, pair):
    """Close three links of the first path in turn. Returns the time lost to each that still allows a trip."""
    edge_ids = planner.trip(pair.origin, pair.destination, 8).paths[0].edge_ids
    link_edges = query(warehouse, "FROM link_edges WHERE month = ?", planner.month)
    open_s, lost_s = dijkstra_s(warehouse, planner.month, pair, 8, ()), []
    links = link_edges[link_edges["edge_id"].isin(edge_ids)]["link_id"].unique()
    for link_id in links[:: -(-len(links) // 3)]:
        closed = set(link_edges[link_edges["link_id"] == link_id]["edge_id"])
        expected_s = dijkstra_s(warehouse, planner.month, pair, 8, closed)
        if np.isinf(expected_s).all():
            with pytest.raises(InputError, match="cuts this trip off"):
                planner.trip(pair.origin, pair.destination, 8, close=[link_id])
            continue
        trip = planner.trip(pair.origin, pair.destination, 8, close=[link_id])
        assert [row.fastest_s for row in sorted(trip.fastest, key=lambda row: row.instant)] == pytest.approx(expected_s)
        assert trip.closure.mean_lost_s == pytest.approx(np.mean(expected_s) - np.mean(open_s), abs=1e-5)
        assert all(closed.isdisjoint(path.edge_ids) for path in trip.paths)
        lost_s.append(trip.closure.mean_lost_s)
    return lost_s


def test_with_a_closure_the_fastest_times_are_dijkstras(awkward, planner):
    assert max(check_closure_against_dijkstra(awkward.warehouse, planner, solved(planner)[0])) > 1


def test_a_closure_is_costed_by_day_type_and_renames_no_route(planner):
    for pair in solved(planner):
        when_open = planner.trip(pair.origin, pair.destination, 8)
        labels = {tuple(path.edge_ids): path.label for path in when_open.paths}
        for path in when_open.paths:
            middle = shapely.LineString(path.geometry.coordinates).interpolate(0.45, normalized=True)
            trip = planner.trip(pair.origin, pair.destination, 8, close_at=middle.coords)
            assert all(labels.get(tuple(each.edge_ids), each.label) == each.label for each in trip.paths)
            lost_s = pd.Series(
                {a.instant: a.fastest_s - b.fastest_s for a, b in zip(trip.fastest, when_open.fastest, strict=True)}
            )
            costs = {row.day_type: (row.days, row.mean_lost_s) for row in trip.closure.by_day_type}
            assert costs["weekend"] == pytest.approx((10, lost_s[lost_s.index.day_of_week >= 5].mean()), abs=1e-5)
            assert costs["holiday"] == pytest.approx((1, lost_s[lost_s.index.day == 29].mean()), abs=1e-5)


def test_closures_agree_with_closing_each_link_for_each_pair(planner):
    ranked = planner.closures(8)
    assert [row.lost_s for row in ranked] == sorted((row.lost_s for row in ranked), reverse=True)
    by_link = {row.link_id: row for row in ranked}
    for link_id in [link_id for link_id in planner.link_ids if link_id != UNMATCHED_LINK][::2]:
        lost_s = {
            pair.pair_id: planner.trip(pair.origin, pair.destination, 8, k=1, close=[link_id]).closure.mean_lost_s
            for pair in solved(planner)
        }
        assert (by_link[link_id].lost_s if link_id in by_link else 0) == pytest.approx(sum(lost_s.values()), abs=1e-4)
        if max(lost_s.values()):
            assert by_link[link_id].worst_pair_id == max(lost_s, key=lost_s.get)


def test_closures_list_the_pairs_that_they_cut_off(small_town):
    links, pair = (pd.read_csv(small_town.inputs / f"{name}.csv") for name in ("links", "pairs"))
    osm, (lon, lat) = small_town.inputs / "town.osm", pair.loc[0, ["to_lon", "to_lat"]]
    nodes = pd.read_xml(osm, xpath="node", parser="etree")
    junction = nodes.loc[np.hypot(nodes["lon"] - lon, nodes["lat"] - lat).idxmin()]
    end = junction["lon"] + 0.0005, junction["lat"] + 0.001
    node = f'<node id="99999" lon="{end[0]:.7f}" lat="{end[1]:.7f}"/>'
    way = f'<way id="99999"><nd ref="{junction["id"]:.0f}"/><nd ref="99999"/><tag k="highway" v="secondary"/></way>'
    osm.write_text(osm.read_text().replace("<way ", f"{node}<way ", 1).replace("</osm>", f"{way}</osm>"))
    columns = ["link_id", "from_lon", "from_lat", "to_lon", "to_lat"]
    only_way = pd.DataFrame([["only way", junction["lon"], junction["lat"], *end]], columns=columns)
    pd.concat([links, only_way]).to_csv(small_town.inputs / "links.csv", index=False)
    pair.loc[0, ["to_lon", "to_lat"]] = end
    pair.to_csv(small_town.inputs / "pairs.csv", index=False)
    small_town.set("solve", 'methods = ["mean_fastest"]')
    small_town.run()

    planner = Planner(small_town.warehouse)
    (row,) = (row for row in planner.closures(8) if row.cut_off_pairs)
    assert (row.link_id, row.cut_off_pair_ids, row.lost_s) == ("only way", [pair.loc[0, "pair_id"]], 0)
    with pytest.raises(InputError, match="cuts this trip off"):
        planner.trip(pair.loc[0, ["from_lon", "from_lat"]], end, 8, close=["only way"])


@given(st.lists(st.floats(0, 1), min_size=6, max_size=6), st.integers(1, 4))
def test_any_trip_is_whole_and_a_closure_never_speeds_it_up(planner, shares, k):
    least, most = extent(planner)
    origin, destination, point = least + np.reshape(shares, (3, 2)) * (most - least)
    try:
        trip = planner.trip(origin, destination, 8, k=k, close_at=[point])
    except InputError as error:
        refusal = str(error)
    else:
        refusal = None
    if refusal:
        assert "same point" in refusal or "cuts this trip off" in refusal
        return
    assert trip.closure.closed_fastest_s >= trip.closure.open_fastest_s - 1e-6
    assert sum(path.win_share for path in trip.paths) == pytest.approx(1)
    for path in trip.paths:
        assert path.geometry.coordinates[0] == pytest.approx((trip.origin.lon, trip.origin.lat), abs=1e-7)
        assert path.geometry.coordinates[-1] == pytest.approx((trip.destination.lon, trip.destination.lat), abs=1e-7)
        assert path.mean_time_s >= trip.errors[0].mean_fastest_s - 1e-6
        assert set(path.edge_ids).isdisjoint(trip.closure.roads[0].edge_ids)


def test_when_to_leave_agrees_with_journey_times_within_the_hour(awkward, planner):
    pair = solved(planner)[0]
    departures = planner.trip(pair.origin, pair.destination, 8).departures
    found = {(row.day_type, row.leave): (row.days, row.p50_s, row.p95_s) for row in departures}
    expected = query(
        awkward.warehouse,
        """SELECT day_type, printf('08:%02d', minute), count(*), median(driven_s), quantile_cont(driven_s, 0.95)
        FROM journey_times WHERE pair_id = ? AND hour = 8 AND rank IS NULL GROUP BY ALL""",
        pair.pair_id,
    )
    assert len(expected) >= 8
    for day_type, leave, *figures in expected.itertuples(index=False):
        assert found[day_type, leave] == pytest.approx(figures, abs=0.06)


def test_a_stored_pair_gets_the_advice_and_the_minute_to_leave_that_sql_gives(town, ttp):
    planner = Planner(town.warehouse)
    pair = solved(planner)[0]
    trip = planner.trip(pair.origin, pair.destination, 8, arrive_by="17:30", day_type="weekend")
    advised = query(town.warehouse, "FROM advice('2024-04') WHERE pair_id = ? AND hour = 8", pair.pair_id)
    assert {row.day_type: (row.rank, row.allow_s, row.months) for row in trip.advice} == {
        row.day_type: (row.rank, row.allow_s, 2) for row in advised.itertuples()
    }
    (expected,) = query(
        town.warehouse, "FROM leave_by(?, '17:30') WHERE day_type = 'weekend'", pair.pair_id
    ).itertuples()
    assert (trip.leave.leave_at, trip.leave.allow_s) == (f"{expected.leave_at:%H:%M}", expected.allow_s)

    ends = f"--from={text(pair.origin)}", f"--to={text(pair.destination)}"
    printed = ttp(
        "trip", town.warehouse.parent / "study.toml", *ends, "--arrive-by", "17:30", "--day-type", "weekend"
    ).out
    assert all(words in printed for words in ("at 17:00", f"leave by {trip.leave.leave_at}.", "Next month"))


def test_any_other_trip_gets_the_same_rule_on_its_own_month(town):
    planner = Planner(town.warehouse, MARCH)
    advised = query(town.warehouse, "FROM advice('2024-03') WHERE hour = 8").set_index(["pair_id", "day_type"])
    for pair in solved(planner):
        # With another k it is not the published trip, but its quickest path is the same.
        trip = planner.trip(pair.origin, pair.destination, 8, k=4)
        assert len(trip.advice) == 3
        for row in trip.advice:
            expected = advised.loc[pair.pair_id, row.day_type]
            assert (row.typical_s, row.allow_s) == pytest.approx((expected.typical_s, expected.allow_s), abs=0.21)
    assert planner.trip(pair.origin, pair.destination, 8, arrive_by="00:01").leave.leave_at.startswith("23:5")


def test_the_command_prints_each_format(ttp, awkward, planner):
    pair = solved(planner)[0]
    trip = ("trip", awkward.study_file, f"--from={text(pair.origin)}", f"--to={text(pair.destination)}", "--hour", 8)
    paths = json.loads(ttp(*trip, "--format", "json").out)["paths"]
    assert set(paths[0]) >= {"month", *SCHEMAS["paths"].columns}
    features = json.loads(ttp(*trip, "--format", "geojson").out)["features"]
    assert [(each["geometry"], each["properties"]["rank"]) for each in features] == [
        (path["geometry"], path["rank"]) for path in paths
    ]
    table = ttp(*trip, "--close", LATE_LINK).out
    assert all(words in table for words in ("proved the least", "working", "diverted traffic slows no other road"))

    closures = ttp("closures", awkward.study_file, "--hour", 8, "--top", 2, "--format", "json")
    assert json.loads(closures.out) == [row.model_dump(exclude_defaults=True) for row in planner.closures(8)[:2]]
    assert "diverted traffic slows no other road" in closures.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": "54.6,2.4"}, "from the study's roads. Longitude comes first"),
        ({"origin": "200,10"}, "not on Earth"),
        ({"origin": (float("nan"), 1)}, "not on Earth"),
        ({"origin": (1, 2, 3)}, "is not a point"),
        ({"destination": "Atlantis"}, "neither LON,LAT nor the name"),
        ({"origin": "2.4,54.6", "destination": "2.4, 54.6"}, "same point"),
        ({"hour": 9}, "no solved hour 9. It has 8, 17"),
        ({"arrive_by": "9"}, "must be HH:MM"),
        ({"arrive_by": "09:00", "day_type": "Monday"}, "no day type 'Monday'. It has holiday, weekend, working"),
        ({"k": 0}, "k must be from 1 to 50"),
        ({"method": "best"}, "no method 'best'"),
        ({"close": ["absent"]}, "no link 'absent'"),
        ({"close": [UNMATCHED_LINK]}, "matches no road"),
        ({"close_at": ["0,0"]}, "No road of the study's network is within 500 m"),
    ],
)
def test_bad_questions_are_explained(planner, changes, message):
    pair = solved(planner)[0]
    with pytest.raises(InputError, match=message):
        planner.trip(**{"origin": pair.origin, "destination": pair.destination, "hour": 8} | changes)


def test_a_month_of_an_earlier_release_must_be_run_again(awkward, tmp_path):
    warehouse = shutil.copytree(awkward.warehouse, tmp_path / "warehouse", ignore=shutil.ignore_patterns("forbidden_*"))
    (file,) = warehouse.glob("edges/*/*.parquet")
    pq.write_table(pq.ParquetFile(file).read().drop_columns(["uncut_edge_id", "reverse_edge_id"]), file)
    with pytest.raises(InputError, match="Run the month again"):
        Planner(warehouse)


@pytest.mark.real_data
@pytest.mark.extended
def test_on_aarhus_trips_are_as_published_and_closures_are_dijkstras(real_data, tmp_path):
    study = load_study(real_data / "studies" / "aarhus.toml", warehouse=tmp_path, workers=1)
    solve = study.solve.model_copy(update={"hours": (8,), "methods": ("exact",)})
    run_month(study.model_copy(update={"solve": solve}), "2014-03")
    planner = Planner(tmp_path)
    for pair in solved(planner):
        assert_as_published(planner.trip(pair.origin, pair.destination, 8), tmp_path, pair.pair_id)
    assert (
        max(lost for pair in solved(planner)[:5] for lost in check_closure_against_dijkstra(tmp_path, planner, pair))
        > 1
    )
