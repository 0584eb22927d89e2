-- The links that count this month, with their routes' time at the speed limit.
SELECT
    link_edges.link_id,
    list_sum(list(edges.speed_limit_time_s ORDER BY link_edges.seq)) AS speed_limit_time_s
FROM link_edges
INNER JOIN edges ON link_edges.edge_id = edges.edge_id
WHERE link_edges.is_measured
GROUP BY link_edges.link_id;
