-- Every instant of the training and test days, and whether it is used.
WITH clock AS (
    SELECT
        range AS instant,
        timezone($timezone, range) AS local_time
    FROM range($start::TIMESTAMPTZ, $end::TIMESTAMPTZ, INTERVAL 15 MINUTE)
),

timed_links AS (
    SELECT DISTINCT
        link_id,
        is_measured
    FROM link_edges
    WHERE is_measured OR weight IS NOT NULL
),

readings AS (
    SELECT
        link_times.instant,
        count_if(timed_links.is_measured) AS links,
        least(count_if(link_times.is_observed), links) AS observed_links,
        count_if(NOT link_times.is_filled) AS reported_links
    FROM link_times
    INNER JOIN timed_links ON link_times.link_id = timed_links.link_id
    GROUP BY link_times.instant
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
        coalesce(readings.observed_links / nullif(readings.links, 0), 0) AS observed_share,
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
