-- Each pair at the hour of its worst buffer index, and at the hour in which the alternatives save most.
WITH journeys AS (
    SELECT
        pair_id,
        name,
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
)

SELECT
    *,
    row_number() OVER (PARTITION BY pair_id ORDER BY buffer_index DESC, hour ASC) = 1 AS is_least_reliable,
    row_number() OVER (PARTITION BY pair_id ORDER BY mean_saving_s DESC, hour ASC) = 1 AS is_most_saved
FROM journeys
QUALIFY is_least_reliable OR is_most_saved
ORDER BY mean_saving_s DESC, pair_id ASC, hour ASC;
