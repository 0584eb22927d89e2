-- Each road once, whichever its direction, and the most important first.
WITH classed AS (
    SELECT
        *,
        coalesce(regexp_matches(highway, '^(motorway|trunk|primary)'), FALSE) AS is_major
    FROM edges
    WHERE month = $month
),

roads AS (
    SELECT
        min(edge_id) AS edge_id,
        bool_or(is_measured) AS is_measured
    FROM classed
    GROUP BY least(from_node, to_node), greatest(from_node, to_node), round(length_m)
)

SELECT
    classed.is_major,
    st_aswkb(classed.geometry) AS wkb,
    count(*) OVER () AS roads
FROM roads
INNER JOIN classed ON roads.edge_id = classed.edge_id
ORDER BY
    roads.is_measured DESC,
    classed.is_major DESC,
    classed.length_m / classed.speed_limit_time_s DESC,
    classed.edge_id ASC
LIMIT $most;
