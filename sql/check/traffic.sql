-- Signs that a month was misread although every row made sense: the wrong unit, the wrong zone, or stuck sensors.
WITH observed AS NOT MATERIALIZED (
    SELECT * FROM link_times
    WHERE is_observed
),

by_link AS (
    SELECT
        link_id,
        avg(travel_time_s) AS mean_s,
        count(*) >= 96 AND min(travel_time_s) = max(travel_time_s) AS is_stuck
    FROM observed
    GROUP BY link_id
),

by_hour AS (
    SELECT
        observed.hour,
        avg(observed.travel_time_s / by_link.mean_s) AS slowdown
    FROM observed
    INNER JOIN by_link ON observed.link_id = by_link.link_id
    GROUP BY observed.hour
),

of_links AS (
    SELECT
        median(3.6 * coalesce(links.length_m, nullif(links.drawn_length_m, 0)) / by_link.mean_s) AS typical_kph,
        count(*) FILTER (by_link.is_stuck) AS stuck_links
    FROM by_link
    INNER JOIN links ON by_link.link_id = links.link_id
),

of_hours AS (
    SELECT
        coalesce(list(hour), []) AS hours,
        arg_max(hour, slowdown) AS slowest_hour,
        max(slowdown) AS peak_slowdown
    FROM by_hour
)

SELECT
    of_links.*,
    of_hours.*
FROM of_links
CROSS JOIN of_hours;
