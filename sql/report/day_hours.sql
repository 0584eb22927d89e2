-- Each journey's mean time by date and hour, on the best of its paths, and the average's, where pair_id is null.
-- A time is null where under half as much was observed as usually is at that hour: it would show only our estimates.
WITH cells AS (
    SELECT
        pair_id,
        hour,
        date,
        avg(driven_s) AS mean_s,
        avg(observed_share) AS observed_share
    FROM journey_times
    WHERE month = $month AND best_rank > 0
    GROUP BY GROUPING SETS ((pair_id, hour, date), (hour, date))
),

judged AS (
    SELECT
        *,
        round(observed_share, 6) > round(median(observed_share) OVER (PARTITION BY pair_id, hour) / 2, 6) AS is_observed
    FROM cells
)

SELECT
    pair_id,
    hour,
    list(if(is_observed, round(mean_s)::INTEGER, NULL) ORDER BY date) AS by_date_s
FROM judged
WHERE pair_id IS NULL OR list_contains($pair_ids, pair_id)
GROUP BY pair_id, hour
ORDER BY pair_id, hour;
