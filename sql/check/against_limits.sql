-- The typical link's speed in its fastest hour, as a share of the speed limit on its route.
WITH limits AS (
    SELECT
        link_edges.link_id,
        sum(edges.speed_limit_time_s) / sum(link_edges.time_share) AS limit_s
    FROM link_edges
    INNER JOIN edges ON link_edges.edge_id = edges.edge_id
    GROUP BY link_edges.link_id
),

fastest AS (
    SELECT
        link_id,
        min(mean_s) AS fastest_s
    FROM hour_profiles
    GROUP BY link_id
)

SELECT median(limits.limit_s / fastest.fastest_s) AS share_of_limit
FROM limits
INNER JOIN fastest ON limits.link_id = fastest.link_id;
