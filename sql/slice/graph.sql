SELECT
    edge_id,
    from_node,
    to_node,
    length_m,
    speed_limit_time_s,
    is_measured
FROM edges
ORDER BY edge_id;
