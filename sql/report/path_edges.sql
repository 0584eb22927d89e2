SELECT
    edge_id,
    coalesce(ref, name) AS road,
    ST_AsWKB(geometry) AS wkb
FROM edges
WHERE month = $month AND edge_id IN (SELECT used.edge_id FROM used)
ORDER BY edge_id;
