-- The hour at which the average journey is slowest, and the least reliable journey in that hour.
WITH journeys AS (
    SELECT * FROM journey_reliability
    WHERE month = $month AND day_type = 'working' AND NOT is_thin AND NOT is_corridor
)

SELECT
    hour,
    avg(mean_s) AS mean_s,
    avg(p95_s) AS p95_s,
    first(coalesce(name, pair_id) ORDER BY buffer_index DESC, pair_id ASC) AS worst_name,
    first(mean_s ORDER BY buffer_index DESC, pair_id ASC) AS worst_mean_s,
    first(p95_s ORDER BY buffer_index DESC, pair_id ASC) AS worst_p95_s
FROM journeys
GROUP BY hour
ORDER BY avg(mean_s / free_flow_s) DESC, hour ASC
LIMIT 1;
