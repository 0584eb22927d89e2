-- Each link's observed times in each period, in no order. As in the R package tpm, they are rounded to seconds.
WITH clock AS (
    SELECT
        range AS instant,
        timezone($timezone, range) AS local_time
    FROM range($start::TIMESTAMPTZ, $end::TIMESTAMPTZ, INTERVAL 15 MINUTE)
),

periods AS MATERIALIZED (
    SELECT
        instant,
        CASE
            WHEN hour(local_time) NOT BETWEEN 6 AND 19 THEN 'night'
            WHEN list_contains($weekend_dates::DATE[], local_time::DATE) THEN 'weekend'
            WHEN hour(local_time) < 10 THEN 'morning'
            WHEN hour(local_time) < 16 THEN 'midday'
            ELSE 'evening'
        END AS period
    FROM clock
),

gathered AS (
    SELECT
        link_times.link_id,
        periods.period,
        count(*)::INTEGER AS instants,
        list(link_times.travel_time_s::INTEGER) FILTER (link_times.is_observed) AS observed_s
    FROM link_times
    INNER JOIN periods ON link_times.instant = periods.instant
    GROUP BY link_times.link_id, periods.period
)

SELECT
    gathered.link_id,
    link_roads.road,
    gathered.period,
    gathered.instants,
    gathered.observed_s
FROM gathered
LEFT JOIN link_roads ON gathered.link_id = link_roads.link_id
ORDER BY gathered.link_id, gathered.period;
