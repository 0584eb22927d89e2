SELECT
    edge_id,
    from_node,
    to_node,
    osm_way_ids,
    highway,
    name,
    ref,
    length_m,
    speed_limit_time_s,
    edge_id IN (
        SELECT link_edges.edge_id FROM link_edges
        WHERE link_edges.is_measured
    ) AS is_measured,
    geometry
FROM conflated_edges
ORDER BY edge_id;
