-- How much slower than the speed limit an unmeasured road is taken to be, from the training days alone. The mean would
-- let it beat every measured road that is slower than average, so it gets the slowdown that 85% of the measured road
-- time stays within.
WITH readings AS (
    SELECT
        link_times.hour,
        ceil(100 * link_times.travel_time_s / routes.speed_limit_time_s) / 100 AS slowdown,
        (link_times.travel_time_s * 1e6)::BIGINT AS time_us,
        ceil(routes.speed_limit_time_s * 1e6)::BIGINT AS limit_time_us
    FROM link_times
    INNER JOIN measured_routes AS routes ON link_times.link_id = routes.link_id
    INNER JOIN training_instants ON link_times.instant = training_instants.instant
    WHERE NOT link_times.is_filled
),

histogram AS (
    SELECT
        hour,
        slowdown,
        sum(time_us) AS time_us,
        sum(limit_time_us) AS limit_time_us
    FROM readings
    GROUP BY hour, slowdown
),

cumulative AS (
    SELECT
        *,
        sum(limit_time_us) OVER (PARTITION BY hour ORDER BY slowdown)
        / sum(limit_time_us) OVER (PARTITION BY hour) AS share_within
    FROM histogram
)

SELECT
    hour,
    sum(time_us) / sum(limit_time_us) AS mean_slowdown,
    greatest(1, sum(time_us) / sum(limit_time_us), min(slowdown) FILTER (share_within >= 0.85)) AS slowdown
FROM cumulative
GROUP BY hour
ORDER BY hour;
