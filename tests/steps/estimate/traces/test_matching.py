from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from benchmarks.traces.__main__ import score
from benchmarks.traces.drives import Trace, observe, read_network, simulate_drives
from benchmarks.traces.matchers import OurMatcher
from tests.support.osm import map_xml, position, relation_xml
from ttp_pipeline.network.projection import Plane
from ttp_pipeline.steps.estimate.traces.matching import cheapest_routes
from ttp_pipeline.steps.estimate.traces.roadway import roadway_for_paths, segment_grid

pytestmark = pytest.mark.slow

ROWS, COLUMNS = range(10, 80, 20), range(0, 10, 3)
WAYS = [(row + a, row + b) for row in ROWS for a, b in pairwise(COLUMNS)]
WAYS += [(a + column, b + column) for column in COLUMNS for a, b in pairwise(ROWS)]
ONE_WAY, BANNED = [(50, 53), (53, 56), (56, 59)], [(30, 33, 53), (13, 33, 36, 56)]


def way(*ends):
    return 1 + WAYS.index(tuple(sorted(ends)))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Blocks of about 200 m, with a one-way street and two restrictions, one of them through a way."""
    folder, no_left = tmp_path_factory.mktemp("grid"), {"restriction": "no_left_turn"}
    relations = [
        relation_xml(1, way(30, 33), 33, way(33, 53), no_left),
        relation_xml(2, way(13, 33), [way(33, 36)], way(36, 56), no_left),
    ]
    ways = [(ends, {"name": str(ends), "oneway": "yes" if ends in ONE_WAY else "no"}) for ends in WAYS]
    (folder / "map.osm").write_text(map_xml(*ways, relations=relations))
    return read_network(folder / "map.osm", folder)


def along(network, nodes, generator=None, fixes_per_block=4):
    corners = Plane(network.shapes.lon_lat).metres(np.array([position(node) for node in nodes]))
    at = np.arange(0.5 / fixes_per_block, len(nodes) - 1, 1 / fixes_per_block)
    xy = np.column_stack([np.interp(at, np.arange(len(nodes)), metres) for metres in corners.T])
    return Trace(xy + (generator.normal(0, 15, xy.shape) if generator else 0), 10.0 * np.arange(len(at)))


def matched_nodes(grid, traces):
    network, matcher = grid[0], OurMatcher(*grid)
    routes = matcher.routes(matcher.match(traces))
    for run in (run for runs in routes for run in runs):
        assert (network.to_node[run[:-1]] == network.from_node[run[1:]]).all()
    return [[(network.from_node[run[0]], *network.to_node[run]) for run in runs] for runs in routes]


@pytest.mark.parametrize("nodes", [(16, 13, 33, 53, 56), (30, 33, 36, 56, 59), (13, 33, 36, 39), (13, 16, 36, 16, 19)])
def test_a_legal_drive_is_matched_exactly_even_if_it_turns_back(grid, nodes):
    assert matched_nodes(grid, [along(grid[0], nodes)]) == [[nodes]]


def test_one_fix_off_the_map_is_passed_over_and_two_break_the_route(grid):
    one, two = along(grid[0], (13, 33, 53, 73)), along(grid[0], (13, 33, 53, 73))
    one.xy[5] += 5000
    two.xy[4:8] += 5000
    assert matched_nodes(grid, [one, two]) == [[(13, 33, 53, 73)], [(13, 33), (53, 73)]]


def test_no_match_of_drivers_who_obey_nothing_breaks_a_rule(grid):
    generator, streets, walks = np.random.default_rng(1), nx.Graph(WAYS), [*BANNED, (59, 56, 53)]
    for _ in range(300):
        walk = [generator.choice([13, 30, 33, 36, 56])]
        while len(walk) < 7:
            walk.append(generator.choice(list(streets[walk[-1]])))
        walks.append(walk)
    traces = [along(grid[0], walk, generator, each) for walk in walks for each in (1, 4)]
    driven = " | ".join(" ".join(map(str, run)) for runs in matched_nodes(grid, traces) for run in runs)
    assert driven.count(" ") > 3000
    for run in [*BANNED, *(ends[::-1] for ends in ONE_WAY)]:
        assert " ".join(map(str, run)) not in driven


def test_the_cheapest_routes_are_the_cheapest_legal_ones_by_networkx(grid):
    network, generator = grid[0], np.random.default_rng(2)
    plane, price = Plane(network.shapes.lon_lat), generator.uniform(1, 3, len(network.length_m))
    ends = list(zip(network.from_node.tolist(), network.to_node.tolist(), strict=True))
    cost = dict(zip(ends, price * network.length_m, strict=True))
    # A state is the last three nodes, which is all that the longest rule needs.
    states, turns = nx.DiGraph(), [(*one, other[1]) for one in ends for other in ends if one[1] == other[0]]
    turns = [turn for turn in turns if turn[0] != turn[2] and turn not in BANNED]
    moves = [
        (one, other) for one in turns for other in turns if one[1:] == other[:2] and (one[0], *other) not in BANNED
    ]
    states.add_weighted_edges_from((one, other, cost[other[1:]]) for one, other in moves)
    states.add_weighted_edges_from((frozenset(turn[:2]), turn, cost[turn[:2]] / 2 + cost[turn[1:]]) for turn in turns)
    roadway, index = roadway_for_paths(network, plane), segment_grid(network, plane)
    for start, end in [((30, 33), (53, 56)), ((13, 33), (56, 76)), ((56, 59), (50, 53)), ((13, 16), (73, 76))]:
        points = np.concatenate([along(network, nodes, fixes_per_block=1).xy for nodes in (start, end)])
        route = [cost[ends[edge]] for edge in cheapest_routes(roadway, index, price, points).edges]
        reached = nx.single_source_dijkstra_path_length(states, frozenset(start))
        last = [turn for turn in turns if set(turn[1:]) == set(end) and turn in reached]
        least = min(reached[turn] - cost[turn[1:]] / 2 for turn in last)
        assert sum(route) - (route[0] + route[-1]) / 2 == pytest.approx(least, rel=1e-3)


@pytest.mark.real_data
def test_95_percent_of_simulated_drives_over_a_real_map_is_found(real_data, tmp_path):
    network, highway = read_network(real_data / "data/osm/midtown.osm.pbf", tmp_path)
    generator, matcher = np.random.default_rng(3), OurMatcher(network, highway)
    drives = simulate_drives(network, Plane(network.shapes.lon_lat), 50, generator)
    traces, truths = zip(*(observe(each, 15, 10, generator) for each in drives), strict=True)
    found, added = score(network, truths, matcher.routes(matcher.match(traces)))
    assert found >= 0.95
    assert added <= 0.05
