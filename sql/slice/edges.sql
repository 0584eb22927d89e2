SELECT
    * EXCLUDE (geometry),
    edge_id IN (
        SELECT link_edges.edge_id FROM link_edges
        WHERE link_edges.is_measured
    ) AS is_measured,
    geometry
FROM conflated_edges
ORDER BY edge_id;
