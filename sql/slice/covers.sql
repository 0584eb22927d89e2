-- Which links lie over each measured edge, and that edge's row in the windows.
SELECT
    link_id,
    edge_id,
    time_share,
    dense_rank() OVER (ORDER BY edge_id) - 1 AS row_index,
    count(*) OVER (PARTITION BY edge_id) > 1 AS is_overlap
FROM link_edges
WHERE is_measured;
