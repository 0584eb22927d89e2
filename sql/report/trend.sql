-- The average journey in each published month, by day type and hour, and over all hours, where hour is null. Each month
-- is compared with the given one on the journeys and hours that both have with the same ends, so a change in the study
-- does not look like a change in traffic. A month of another method or k is left out, for the same reason.
WITH alike AS (
    SELECT month FROM ttp_months()
    QUALIFY bool_or(month = $month) OVER (PARTITION BY method, k)
),

figures AS MATERIALIZED (
    SELECT
        journeys.month,
        journeys.pair_id,
        journeys.hour,
        journeys.day_type,
        journeys.mean_s,
        journeys.p95_s
    FROM journey_reliability AS journeys
    INNER JOIN ttp_same_journeys($month) AS same ON journeys.month = same.month AND journeys.pair_id = same.pair_id
    INNER JOIN alike ON journeys.month = alike.month
    WHERE NOT journeys.is_corridor
),

own AS (
    SELECT * FROM figures
    WHERE month = $month
),

levels AS (
    SELECT
        day_type,
        hour,
        avg(mean_s) AS mean_s,
        avg(p95_s) AS p95_s
    FROM own
    GROUP BY GROUPING SETS ((day_type, hour), (day_type))
),

ratios AS (
    SELECT
        other.day_type,
        other.hour,
        other.month,
        sum(other.mean_s) / sum(own.mean_s) AS mean_ratio,
        sum(other.p95_s) / sum(own.p95_s) AS p95_ratio
    FROM figures AS other
    INNER JOIN own ON other.pair_id = own.pair_id AND other.hour = own.hour AND other.day_type = own.day_type
    GROUP BY GROUPING SETS ((other.day_type, other.month, other.hour), (other.day_type, other.month))
)

SELECT
    ratios.day_type,
    ratios.hour,
    ratios.month,
    round(levels.mean_s * ratios.mean_ratio, 1) AS mean_s,
    round(levels.p95_s * ratios.p95_ratio, 1) AS p95_s
FROM ratios
INNER JOIN levels ON ratios.day_type = levels.day_type AND ratios.hour IS NOT DISTINCT FROM levels.hour
ORDER BY ratios.day_type, ratios.hour, ratios.month;
