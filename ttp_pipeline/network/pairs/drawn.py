"""Random pairs that stay the same from month to month.

Every possible pair has a seeded hash, and the lowest hashes win. So when the map gains or loses a node, only the pairs
that end on it change, and asking for more pairs keeps the earlier ones.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ttp_pipeline.network.arrays import stable_hash
from ttp_pipeline.network.components import Reach
from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.network.turns import Topology
from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.storage.database import Connection, execute

_MOST_NODES = 1_000
_SHORTEST_JOURNEY_M = 500.0
_WHOLE_FEED_FROM = 0.5
_BESIDE_MEASURED_M = 100.0


def random_pairs(connection: Connection, topology: Topology, seed: int) -> Iterator[tuple[str, Floats]]:
    """Each pair's id and coordinates, best first: on measured roads, in the main component and not trivially short.

    A forbidden turn may yet make one of them impossible.
    """
    seeds, node_ids = np.array([seed % 2**64], np.uint64), topology.node_ids
    table = connection.table("nodes").fetchnumpy()
    lon_lat, component = np.column_stack([table["lon"], table["lat"]]), np.asarray(table["component"])
    xyz, reach = earth_centred(lon_lat), Reach(topology.tail, topology.head, component)
    nodes = _candidates(connection, node_ids, xyz)
    nodes = nodes[np.lexsort((stable_hash(seeds, node_ids[nodes]), component[nodes] > 0))[:_MOST_NODES]]
    row, column = np.nonzero(reach.table(nodes, nodes) & ~np.eye(len(nodes), dtype=np.bool_))
    is_short = cdist(xyz[nodes], xyz[nodes])[row, column] < _SHORTEST_JOURNEY_M
    ends = np.column_stack([nodes[row], nodes[column]])
    order = np.lexsort((stable_hash(seeds, *node_ids[ends].T), is_short, (component[ends] > 0).any(axis=1)))
    # The id is made from the nodes, so that it never means one journey in March and another in April.
    ids = stable_hash(*node_ids[ends].T) >> np.uint64(32)
    for at in order:
        yield f"r{ids[at]:08x}", lon_lat[ends[at]].ravel()


def _candidates(connection: Connection, node_ids: Ints, xyz: Floats) -> Ints:
    """The nodes of all matched links, whatever the month, unless the readings cover only a small part of them.

    Then they are the nodes of the measured links, and of links that are merely a hole among those.
    """
    rows = execute(connection, "pairs/link_nodes").fetchnumpy()
    node, link, is_measured = np.searchsorted(node_ids, rows["node"]), rows["link"], rows["is_measured"]
    if len(np.unique(link[is_measured])) >= _WHOLE_FEED_FROM * len(np.unique(link)):
        return np.unique(node)
    gap_m, _ = KDTree(xyz[np.unique(node[is_measured])]).query(xyz[node], distance_upper_bound=_BESIDE_MEASURED_M)
    ends_adrift = np.bincount(link, rows["is_end"] & np.isinf(gap_m))
    return np.unique(node[ends_adrift[link] == 0])
