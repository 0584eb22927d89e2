-- How many journeys changed, for each day type and hour, and at any hour, where hour is null.
SELECT
    day_type,
    hour,
    count(DISTINCT pair_id) AS journeys,
    count(DISTINCT pair_id) FILTER (NOT is_thin) AS judged,
    count(DISTINCT pair_id) FILTER (is_clear AND NOT is_thin AND change_s > 0) AS slower,
    count(DISTINCT pair_id) FILTER (is_clear AND NOT is_thin AND change_s < 0) AS quicker,
    count(DISTINCT pair_id) FILTER (cause = 'study') AS by_study,
    count(DISTINCT pair_id) FILTER (cause = 'map') AS by_map,
    count(DISTINCT pair_id) FILTER (cause = 'sensor') AS by_sensor,
    max(before_days) AS before_days,
    max(after_days) AS after_days
FROM changes
GROUP BY GROUPING SETS ((day_type, hour), (day_type));
