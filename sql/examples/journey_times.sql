-- How long did journeys take on working days, and how much did they vary? Each pair at the hour with the highest
-- 95th percentile, over all published months. Give two dates for a quarter or a year.
SELECT
    pair_id,
    name,
    hour,
    departures,
    round(mean_s / 60, 1) AS mean_min,
    round(p95_s / 60, 1) AS p95_min,
    round(buffer_index, 3) AS buffer_index
FROM journey_reliability_between('2000-01-01', '2099-12-31')
WHERE day_type = 'working' AND NOT is_thin
QUALIFY row_number() OVER (PARTITION BY pair_id ORDER BY p95_s DESC, hour ASC) = 1
ORDER BY buffer_index DESC, pair_id ASC
LIMIT 10;
