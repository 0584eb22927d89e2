-- Each link that has readings: its ends, its whole time at the speed limit, and the class of its longest edge.
WITH routes AS (
    SELECT
        steps.link_id,
        list_sum(list(edges.speed_limit_time_s ORDER BY steps.seq))
        / round(list_sum(list(steps.time_share ORDER BY steps.seq)), 9) AS limit_time_s,
        first(edges.highway ORDER BY edges.length_m DESC, steps.seq ASC) AS highway
    FROM shared_link_edges AS steps
    INNER JOIN edges ON steps.edge_id = edges.edge_id
    GROUP BY steps.link_id
)

SELECT
    routes.limit_time_s,
    dense_rank() OVER (ORDER BY routes.highway) AS road_class,
    matches.from_lon,
    matches.from_lat,
    coalesce(matches.to_lon, matches.from_lon) AS to_lon,
    coalesce(matches.to_lat, matches.from_lat) AS to_lat
FROM read_links
LEFT JOIN routes ON read_links.link_id = routes.link_id
LEFT JOIN conflated_link_matches AS matches ON read_links.link_id = matches.link_id
ORDER BY read_links.link_id;
