SELECT
    link_id,
    edge_id,
    time_share,
    factor,
    weight,
    is_measured
FROM link_edges
WHERE month = $month;
