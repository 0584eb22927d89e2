-- Each pair at the hour of its worst buffer index, and at the hour in which the alternatives save most.
WITH roads AS (
    SELECT
        unnest([from_node, to_node]) AS node,
        road,
        length_m
    FROM named_edges
),

ends AS (
    SELECT
        pair_id,
        name,
        unnest([source_node, target_node]) AS node,
        unnest([TRUE, FALSE]) AS is_source
    FROM pairs
    WHERE month = $month
),

-- A pair with no name is called after the roads at its ends, which tell a reader more than its id.
names AS (
    SELECT
        ends.pair_id,
        coalesce(
            ends.name,
            first(roads.road ORDER BY roads.length_m DESC, roads.road ASC) FILTER (ends.is_source)
            || ' to '
            || first(roads.road ORDER BY roads.length_m DESC, roads.road ASC) FILTER (NOT ends.is_source)
        ) AS name
    FROM ends
    LEFT JOIN roads ON ends.node = roads.node
    GROUP BY ends.pair_id, ends.name
),

journeys AS (
    SELECT
        pair_id,
        hour,
        mean_s,
        p95_s,
        buffer_index,
        one_path_mean_s,
        one_path_p95_s,
        -- Rounded, so that noise in the last digits does not pick the hour.
        round(mean_saving_s, 3) AS mean_saving_s,
        p95_saving_s
    FROM pair_reliability
    WHERE month = $month AND method = $method AND k = $k AND split = $split
),

picked AS (
    SELECT
        *,
        row_number() OVER (PARTITION BY pair_id ORDER BY buffer_index DESC, hour ASC) = 1 AS is_least_reliable,
        row_number() OVER (PARTITION BY pair_id ORDER BY mean_saving_s DESC, hour ASC) = 1 AS is_most_saved
    FROM journeys
    QUALIFY is_least_reliable OR is_most_saved
)

SELECT
    picked.*,
    names.name
FROM picked
INNER JOIN names ON picked.pair_id = names.pair_id
ORDER BY picked.mean_saving_s DESC, picked.pair_id ASC, picked.hour ASC;
