-- The average journey in each published month, by day type and hour, and over all hours, where hour is null. Each month
-- is compared with the given one on the journeys and hours that both have with the same ends, so a change in the study
-- does not look like a change in traffic. A month of another method or k is left out, for the same reason.
WITH alike AS (
    SELECT month FROM ttp_months()
    QUALIFY bool_or(month = $month) OVER (PARTITION BY method, k)
),

figures AS (
    SELECT
        journeys.*,
        max(journeys.mean_s) FILTER (journeys.month = $month) OVER same_journey AS own_mean_s,
        max(journeys.p95_s) FILTER (journeys.month = $month) OVER same_journey AS own_p95_s
    FROM journey_reliability AS journeys
    INNER JOIN ttp_same_journeys($month) AS same ON journeys.month = same.month AND journeys.pair_id = same.pair_id
    INNER JOIN alike ON journeys.month = alike.month
    WHERE NOT journeys.is_corridor
    WINDOW same_journey AS (PARTITION BY journeys.pair_id, journeys.hour, journeys.day_type)
)

SELECT
    day_type,
    hour,
    month,
    round(sum(mean_s) / sum(own_mean_s) * max(avg(mean_s)) FILTER (month = $month) OVER same_hour, 1) AS mean_s,
    round(sum(p95_s) / sum(own_p95_s) * max(avg(p95_s)) FILTER (month = $month) OVER same_hour, 1) AS p95_s
FROM figures
WHERE own_mean_s IS NOT NULL
GROUP BY GROUPING SETS ((day_type, month, hour), (day_type, month))
WINDOW same_hour AS (PARTITION BY day_type, hour)
ORDER BY day_type, hour, month;
