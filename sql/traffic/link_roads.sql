-- The named road that most of a link lies on, or else the feed's name for it.
WITH lengths AS (
    SELECT
        link_edges.link_id,
        road_names.road,
        sum(road_names.length_m::DECIMAL(18, 3)) AS length_m
    FROM link_edges
    INNER JOIN road_names ON link_edges.edge_id = road_names.edge_id
    WHERE link_edges.month = $month AND road_names.road IS NOT NULL
    GROUP BY link_edges.link_id, road_names.road
),

longest AS (
    SELECT * FROM lengths
    QUALIFY row_number() OVER (PARTITION BY link_id ORDER BY length_m DESC, road ASC) = 1
)

SELECT
    link_matches.link_id,
    coalesce(longest.road, link_matches.road) AS road
FROM link_matches
LEFT JOIN longest ON link_matches.link_id = longest.link_id
WHERE link_matches.month = $month;
