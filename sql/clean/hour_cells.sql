-- Each link's mean time at each instant of some hours, over its observed readings if it has any.
WITH readings AS NOT MATERIALIZED (
    SELECT
        hour_rows.link,
        hour_rows.span,
        hour_rows.hour,
        hour_rows.time_ns,
        hour_rows.is_observed
    FROM hour_rows
    ANTI JOIN hour_repeats ON hour_rows.link = hour_repeats.link AND hour_rows.span = hour_repeats.span
    UNION ALL
    SELECT
        link,
        span,
        hour,
        mean_ns AS time_ns,
        is_observed
    FROM hour_repeats
    WHERE is_kept
)

-- A 15-minute feed has nothing to average.
SELECT
    readings.link,
    spans.slot,
    spans.hour,
    readings.time_ns / 1e9 AS travel_time_s,
    readings.is_observed
FROM readings
INNER JOIN reading_spans AS spans ON readings.span = spans.span AND readings.hour = spans.hour
WHERE spans.is_alone
UNION ALL
SELECT
    readings.link,
    spans.slot,
    spans.hour,
    coalesce(
        sum(readings.time_ns * spans.weight * readings.is_observed::TINYINT)
        / nullif(sum(spans.weight * readings.is_observed::TINYINT), 0),
        sum(readings.time_ns * spans.weight) / sum(spans.weight)
    ) / 1e9 AS travel_time_s,
    bool_or(readings.is_observed) AS is_observed
FROM readings
INNER JOIN reading_spans AS spans ON readings.span = spans.span AND readings.hour = spans.hour
WHERE NOT spans.is_alone
GROUP BY readings.link, spans.slot, spans.hour;
