-- Which results rest on little observed data? The least observed pairs on the latest month's test days, largest k.
WITH latest AS (
    SELECT month FROM runs
    ORDER BY month DESC LIMIT 1
),

results AS (
    SELECT * FROM evidence
    WHERE month = (SELECT latest.month FROM latest) AND method = 'exact' AND split = 'test'
    QUALIFY k = max(k) OVER ()
)

SELECT
    pair_id,
    name,
    count(*) FILTER (is_thin) AS thin_hours,
    count(*) AS hours,
    round(avg(measured_share), 3) AS measured_share,
    round(avg(observed_share), 3) AS observed_share
FROM results
GROUP BY pair_id, name
ORDER BY observed_share, pair_id
LIMIT 10;
