-- The edges under OSMnx's names, where it has one.
SELECT
    edges.from_node,
    edges.to_node,
    edges.edge_id,
    edges.osm_way_ids AS osmid,
    edges.highway,
    edges.name,
    edges.ref,
    edges.reverse_edge_id IS NULL AS oneway,
    edges.length_m AS length,
    road_times.mean_s AS travel_time,
    3.6 * edges.length_m / road_times.mean_s AS speed_kph,
    road_times.p95_s,
    edges.speed_limit_time_s,
    road_times.observed_share,
    edges.is_measured,
    st_aswkb(edges.geometry) AS wkb
FROM edges
INNER JOIN road_times ON edges.edge_id = road_times.edge_id
WHERE edges.month = $month
ORDER BY edges.edge_id;
