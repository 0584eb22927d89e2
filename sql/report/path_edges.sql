SELECT
    named_edges.road,
    st_aswkb(edges.geometry) AS wkb
FROM edges
LEFT JOIN named_edges ON edges.edge_id = named_edges.edge_id
WHERE edges.month = $month AND edges.edge_id IN (SELECT used.edge_id FROM used)
ORDER BY edges.edge_id;
