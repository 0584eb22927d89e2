-- Signs that a month was misread although every row made sense: the wrong unit, the wrong zone, or stuck sensors.
WITH by_link AS (
    SELECT
        link_id,
        weighted_avg(mean_s, instants) AS mean_s,
        sum(instants) >= 96 AND min(least_s) = max(most_s) AS is_stuck
    FROM hour_profiles
    GROUP BY link_id
),

by_hour AS (
    SELECT
        hour_profiles.hour,
        weighted_avg(hour_profiles.mean_s / by_link.mean_s, hour_profiles.instants) AS slowdown
    FROM hour_profiles
    INNER JOIN by_link ON hour_profiles.link_id = by_link.link_id
    GROUP BY hour_profiles.hour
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
