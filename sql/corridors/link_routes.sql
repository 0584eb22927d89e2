-- Each link's edges as parts of the map's roads, or the reason why it has none.
SELECT
    link_matches.link_id,
    any_value(link_matches.reason) AS reason,
    list(
        { 'road': edge_roads.road, 'from_m': edge_roads.from_m, 'to_m': edge_roads.to_m } ORDER BY link_edges.seq
    ) FILTER (edge_roads.road IS NOT NULL) AS parts
FROM link_matches
LEFT JOIN link_edges ON link_matches.link_id = link_edges.link_id
LEFT JOIN edge_roads ON link_edges.edge_id = edge_roads.edge_id
GROUP BY link_matches.link_id;
