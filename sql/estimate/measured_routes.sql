-- The links that count this month, with their time at the speed limit. That of a cut link is scaled up from its route.
SELECT
    link_edges.link_id,
    list_sum(list(edges.speed_limit_time_s ORDER BY link_edges.seq))
    / round(list_sum(list(link_edges.time_share ORDER BY link_edges.seq)), 9) AS speed_limit_time_s
FROM link_edges
INNER JOIN edges ON link_edges.edge_id = edges.edge_id
WHERE link_edges.is_measured
GROUP BY link_edges.link_id;
