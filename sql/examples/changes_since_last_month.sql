-- What changed since last month? The pair-hours whose mean time moved most, either way, at the largest k.
WITH latest AS (
    SELECT month FROM runs
    ORDER BY month DESC LIMIT 1
)

SELECT
    previous_month,
    month,
    pair_id,
    name,
    hour,
    round(mean_s) AS mean_s,
    round(mean_change_s, 1) AS mean_change_s,
    round(p95_change_s, 1) AS p95_change_s
FROM month_changes
WHERE month = (SELECT latest.month FROM latest) AND method = 'exact' AND split = 'test'
QUALIFY k = max(k) OVER ()
ORDER BY abs(mean_change_s) DESC, pair_id ASC, hour ASC
LIMIT 10;
