-- The edges of the links that have times.
SELECT
    steps.link_id,
    steps.seq,
    timed_links.link,
    steps.edge_id,
    steps.time_share,
    matches.confidence,
    edges.speed_limit_time_s,
    dense_rank() OVER (ORDER BY edges.highway) AS road_class
FROM shared_link_edges AS steps
INNER JOIN timed_links ON steps.link_id = timed_links.link_id
INNER JOIN link_matches AS matches ON steps.link_id = matches.link_id
INNER JOIN edges ON steps.edge_id = edges.edge_id
ORDER BY steps.link_id, steps.seq;
