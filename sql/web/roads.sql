-- The study's named roads, called as in its tables, the most important first. Each is given in one direction.
WITH pieces AS (
    SELECT
        road_names.road,
        edges.length_m,
        st_aswkb(edges.geometry) AS wkb,
        CASE
            WHEN regexp_matches(edges.highway, '^(motorway|trunk|primary)') THEN 0
            WHEN regexp_matches(edges.highway, '^(secondary|tertiary)') THEN 1
            ELSE 2
        END AS tier
    FROM edges
    INNER JOIN road_names ON edges.edge_id = road_names.edge_id
    WHERE edges.month = $month AND road_names.road IS NOT NULL AND coalesce(edges.reverse_edge_id > edges.edge_id, TRUE)
)

SELECT
    road,
    min(tier) AS tier,
    list(wkb ORDER BY wkb) AS pieces
FROM pieces
GROUP BY road
ORDER BY min(tier) ASC, round(sum(length_m)) DESC, road ASC
LIMIT $most;
