"""Whole runs on maps with turn restrictions, checked against the map's own file."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

from tests.support.equation_one import Window, check_hour
from tests.support.generated_feed import MONTH, road_links, write_feed, write_study
from tests.support.oracle import least_total
from tests.support.osm import map_xml, position, relation_xml
from tests.support.path_checks import OsmRules, published_paths
from tests.support.warehouses import query
from ttp_pipeline.pipeline import run_month

GRID = [20 * row + 2 * column + 10 for row in range(3) for column in range(3)]
CORNERS = [(10, 54), (54, 10), (14, 50), (32, 12), (30, 34)]


def random_map(seed):
    """A grid with some one-way streets, and restrictions of both kinds through nodes and through ways."""
    random = np.random.default_rng(seed)
    streets = [(a, b) for a, b in combinations(GRID, 2) if b - a in (2, 20)]
    streets = [street[:: random.choice([1, -1])] for street in streets]
    is_one_way = random.random(len(streets)) < 0.15
    way_of = {street: way for way, street in enumerate(streets, 1)}
    way_of |= {street[::-1]: way for street, way in way_of.items() if not is_one_way[way - 1]}
    relations = []
    while len(relations) < 7:
        nodes = [random.choice(GRID)]
        for _ in range(random.choice([2, 2, 3])):
            nodes.append(random.choice([b for a, b in way_of if a == nodes[-1]] or nodes))
        if len(set(nodes)) == len(nodes):
            first, *via, last = (way_of[step] for step in pairwise(nodes))
            kind = random.choice(["no_left_turn", "only_straight_on"], p=[0.7, 0.3])
            relations.append(relation_xml(len(relations) + 1, first, via or nodes[1], last, {"restriction": str(kind)}))
    ways = [(street, {"name": str(street), "oneway": "no" if street[::-1] in way_of else "yes"}) for street in streets]
    return map_xml(*ways, relations=relations), way_of


def legal_walks(rules, steps, source, target):
    """Those of up to 14 streets that make no turn twice."""
    found, pending = [], [[source]]
    while pending:
        if (nodes := pending.pop())[-1] == target:
            found.append(nodes)
            continue
        driven = set(zip(nodes, nodes[1:], nodes[2:], strict=False))
        longer = [[*nodes, b] for a, b in steps if a == nodes[-1] and b != source and [b] != nodes[-2:-1]]
        pending += [
            each for each in longer if tuple(each[-3:]) not in driven and len(each) < 16 and not rules.broken_by(each)
        ]
    return found


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.extended) for seed in range(1, 12))])
def test_exact_equals_brute_force_over_the_legal_paths_of_a_random_map(tmp_path, seed):
    text, steps = random_map(seed)
    (tmp_path / "map.osm").write_text(text)
    write_feed(tmp_path, road_links(tmp_path, tmp_path / "map.osm", ["residential"], 0), seed)
    rows = [(f"{a} {b}", *position(a), *position(b)) for a, b in CORNERS]
    pd.DataFrame(rows, columns=["pair_id", "from_lon", "from_lat", "to_lon", "to_lat"]).to_csv(tmp_path / "pairs.csv")
    study = write_study(tmp_path, tmp_path / "map.osm", pairs__file="pairs.csv", solve__k=[2], network__roads="all")
    run_month(study, MONTH)

    rules, window = OsmRules(tmp_path / "map.osm"), Window(study.warehouse, MONTH, 8, "train")
    paths = published_paths(study.warehouse, MONTH)
    assert not any(rules.broken_by(rules.nodes_of(line)) for line in paths.geometry)
    check_hour(study.warehouse, MONTH, 8, "UTC")
    edge_of_step = {(edge.from_node, edge.to_node): edge.Index for edge in window.edges.itertuples()}
    exact = paths[paths.method == "exact"]
    assert exact.pair_id.nunique() >= 3
    for source, target in CORNERS:
        walks, chosen = legal_walks(rules, steps, source, target), exact[exact.pair_id == f"{source} {target}"]
        if not walks:
            continue
        table = [window.path_times([edge_of_step[step] for step in pairwise(walk)]) for walk in walks]
        total_s = np.min([window.path_times(edge_ids) for edge_ids in chosen.edge_ids], axis=0).sum()
        assert total_s == pytest.approx(least_total(np.array(table), 2))


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "roads", "turns"),
    [
        ("newport", "measured", "obey"),
        ("midtown", "all", "obey"),
        *(
            pytest.param(*case, marks=pytest.mark.extended)
            for case in (
                ("midtown", "measured", "obey"),
                ("midtown", "measured", "ignore"),
                ("porto", "measured", "obey"),
                ("porto", "all", "obey"),
                ("isle_of_man", "measured", "obey"),
            )
        ),
    ],
)
def test_no_path_on_a_real_map_breaks_a_relation(real_data, tmp_path, name, roads, turns):
    map_file = real_data / "data" / "osm" / f"{name}.osm.pbf"
    write_feed(tmp_path, road_links(tmp_path, map_file, ["motorway", "trunk", "primary", "secondary"], 40))
    keys = {"network__roads": roads, "network__turns": turns, "pairs__random": 30, "solve__work_limit": 20_000_000}
    study = write_study(tmp_path, map_file, solve__k=[3], **keys)
    assert run_month(study, MONTH).solved_pairs == 30

    rules, paths = OsmRules(map_file), published_paths(study.warehouse, MONTH)
    assert paths.method.nunique() == 6
    broken = [
        relation for line in paths.geometry.drop_duplicates() for relation in rules.broken_by(rules.nodes_of(line))
    ]
    assert bool(broken) == (turns == "ignore"), broken
    listed = query(study.warehouse, "SELECT count(osm_relation_id) FROM forbidden_turns").iloc[0, 0]
    assert (listed > 0) == (turns == "obey")
