-- Each link's mean time at each instant of one hour, over its observed readings if it has any.
SELECT
    readings.link,
    spans.slot,
    coalesce(
        sum(readings.time_ns * spans.weight) FILTER (readings.is_observed)
        / sum(spans.weight) FILTER (readings.is_observed),
        sum(readings.time_ns * spans.weight) / sum(spans.weight)
    ) / 1e9 AS travel_time_s,
    bool_or(readings.is_observed) AS is_observed
FROM hour_readings AS readings
INNER JOIN spans ON readings.span = spans.span
WHERE readings.is_used AND spans.hour = $hour
GROUP BY readings.link, spans.slot;
