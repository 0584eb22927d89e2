SELECT
    segments.edge_id AS uncut_edge_id,
    (row_number() OVER (PARTITION BY segments.edge_id ORDER BY segments.place) - 1)::INTEGER AS seq,
    map_roads.osm_node_ids[segments.place + 1] AS from_osm_node,
    map_roads.osm_node_ids[segments.place + 2] AS to_osm_node,
    segments.length_m,
    segments.covered_m
FROM edge_segments AS segments
INNER JOIN roads ON segments.road = roads.road
INNER JOIN map_roads ON roads.road_id = map_roads.road_id
ORDER BY segments.edge_id, segments.place;
