-- The links' edges, cut where pairs end on them.
SELECT
    link_edges.link_id,
    (row_number() OVER (PARTITION BY link_edges.link_id ORDER BY link_edges.seq, pieces.place) - 1)::INTEGER AS seq,
    pieces.edge_id,
    link_edges.from_fraction,
    link_edges.to_fraction,
    link_edges.time_share * pieces.share AS time_share,
    link_edges.is_measured,
    link_edges.factor,
    link_edges.weight
FROM link_edges
INNER JOIN pieces ON link_edges.edge_id = pieces.parent
ORDER BY link_edges.link_id, link_edges.seq, pieces.place;
