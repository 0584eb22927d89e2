-- One direction of each road.
SELECT st_aswkb(geometry) AS wkb
FROM edges
WHERE month = $month AND coalesce(edge_id < reverse_edge_id, TRUE)
ORDER BY edge_id;
