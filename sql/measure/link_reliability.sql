-- LOTTR and TTTR from observed times. As in the R package tpm, percentiles are nearest-rank and rounded to seconds, and
-- ratios to two decimals. Rounding keeps the order, so it is done first, which halves the memory.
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
            WHEN isodow(local_time) >= 6 THEN 'weekend'
            WHEN hour(local_time) < 10 THEN 'morning'
            WHEN hour(local_time) < 16 THEN 'midday'
            ELSE 'evening'
        END AS period
    FROM clock
),

percentiles AS (
    SELECT
        link_times.link_id,
        periods.period,
        count(*) AS observations,
        quantile_disc(link_times.travel_time_s::INTEGER, [0.5, 0.8, 0.95]) AS at_s
    FROM link_times
    INNER JOIN periods ON link_times.instant = periods.instant
    WHERE link_times.is_observed
    GROUP BY link_times.link_id, periods.period
),

worst AS (
    SELECT
        link_id,
        max(round_even(at_s[2] / nullif(at_s[1], 0), 2)) FILTER (period != 'night') AS lottr,
        max(round_even(at_s[3] / nullif(at_s[1], 0), 2)) AS tttr,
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
