-- Each link's latest usable reading. Its lanes are averaged by their times, and observed rows go before in-fill.
WITH usable AS (
    SELECT
        *,
        coalesce(travel_time_s, speed_kph) AS value,
        coalesce(samples, 1) AS weight
    FROM staged
    WHERE problem IS null AND value > 0 AND isfinite(value) AND NOT list_contains($missing_values::DOUBLE[], value)
    QUALIFY rank() OVER (PARTITION BY spelled_id ORDER BY time DESC, is_observed DESC) = 1
)

SELECT
    spelled_id AS link_id,
    time,
    is_observed,
    weighted_avg(travel_time_s, weight) AS travel_time_s,
    1 / weighted_avg(if(speed_kph > 0, 1 / speed_kph, null), weight) AS speed_kph
FROM usable
GROUP BY spelled_id, time, is_observed;
