-- LOTTR and TTTR from observed times. As in the R package tpm, percentiles are nearest-rank and rounded to seconds, and
-- ratios to two decimals. Rounding keeps the order, so a histogram of seconds gives them without holding every time.
WITH clock AS (
    SELECT
        instant,
        timezone($timezone, instant) AS local_time
    FROM (SELECT DISTINCT link_times.instant FROM link_times)
),

periods AS MATERIALIZED (
    SELECT
        instant,
        CASE
            WHEN hour(local_time) NOT BETWEEN 6 AND 19 THEN 'night'
            WHEN isodow(local_time) >= 6 THEN 'weekend'
            WHEN hour(local_time) < 10 THEN 'morning'
            WHEN hour(local_time) < 16 THEN 'midday'
            ELSE 'evening'
        END AS period
    FROM clock
),

histogram AS (
    SELECT
        link_times.link_id,
        periods.period,
        round_even(link_times.travel_time_s, 0) AS time_s,
        count(*) AS readings
    FROM link_times
    INNER JOIN periods ON link_times.instant = periods.instant
    WHERE link_times.is_observed
    GROUP BY ALL
),

cumulative AS (
    SELECT
        *,
        sum(readings) OVER (PARTITION BY link_id, period ORDER BY time_s) AS readings_within,
        sum(readings) OVER (PARTITION BY link_id, period) AS total
    FROM histogram
),

percentiles AS (
    SELECT
        link_id,
        period,
        max(total) AS observations,
        nullif(min(time_s) FILTER (100 * readings_within >= 50 * total), 0) AS p50_s,
        min(time_s) FILTER (100 * readings_within >= 80 * total) AS p80_s,
        min(time_s) FILTER (100 * readings_within >= 95 * total) AS p95_s
    FROM cumulative
    GROUP BY link_id, period
),

worst AS (
    SELECT
        link_id,
        max(round_even(p80_s / p50_s, 2)) FILTER (period != 'night') AS lottr,
        max(round_even(p95_s / p50_s, 2)) AS tttr,
        count(*)::TINYINT AS periods,
        sum(observations)::INTEGER AS observations
    FROM percentiles
    GROUP BY link_id
)

SELECT
    worst.link_id,
    worst.lottr,
    worst.tttr,
    worst.lottr < 1.5 AS is_reliable,
    worst.periods,
    worst.observations,
    coalesce(link_matches.geometry, links.geometry) AS geometry
FROM worst
LEFT JOIN link_matches ON worst.link_id = link_matches.link_id
LEFT JOIN links ON worst.link_id = links.link_id
ORDER BY worst.link_id;
