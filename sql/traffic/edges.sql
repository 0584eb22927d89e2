SELECT
    edge_id,
    length_m,
    speed_limit_time_s
FROM edges
WHERE month = $month
ORDER BY edge_id;
