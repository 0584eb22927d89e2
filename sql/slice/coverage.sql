-- Every instant of the training and test days, and whether it is used.
WITH clock AS (
    SELECT
        range AS instant,
        timezone($timezone, range) AS local_time
    FROM range($start::TIMESTAMPTZ, $end::TIMESTAMPTZ, INTERVAL 15 MINUTE)
),

readings AS (
    SELECT
        instant,
        count(*) AS links,
        count_if(is_observed) AS observed_links,
        count_if(NOT is_filled) AS reported_links
    FROM link_times
    WHERE link_id IN (SELECT measured_routes.link_id FROM measured_routes)
    GROUP BY instant
),

dated AS (
    SELECT
        clock.instant,
        hour(clock.local_time)::TINYINT AS hour,
        clock.local_time::DATE AS date,
        CASE
            WHEN list_contains($train_dates::DATE[], clock.local_time::DATE) THEN 'train'
            WHEN list_contains($test_dates::DATE[], clock.local_time::DATE) THEN 'test'
        END AS split,
        coalesce(readings.observed_links / readings.links, 0) AS observed_share,
        coalesce(readings.reported_links, 0) = 0 AS is_outage
    FROM clock
    LEFT JOIN readings ON clock.instant = readings.instant
)

SELECT
    *,
    -- A day or an hour made of nothing but our own fill would report an error of zero.
    CASE
        WHEN bool_and(is_outage) OVER (PARTITION BY date) THEN 'day_without_readings'
        WHEN bool_and(is_outage OR split = 'test') OVER (PARTITION BY hour) THEN 'hour_without_readings'
        WHEN bool_and(is_outage) OVER (PARTITION BY hour, split) THEN 'hour_without_readings'
        WHEN is_outage AND $skip_outages THEN 'outage_skipped'
        WHEN is_outage THEN 'outage_filled'
        ELSE 'kept'
    END AS outcome
FROM dated
WHERE split IS NOT NULL;
