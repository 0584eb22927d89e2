-- What the feed gave in the month.
WITH observed AS (
    SELECT DISTINCT instant FROM link_times
    WHERE month = $month AND is_observed
),

observed_days AS (
    SELECT count(DISTINCT timezone($timezone, instant)::DATE) AS days FROM observed
),

by_date AS (
    SELECT
        date,
        count(*) AS instants,
        count(*) FILTER (is_outage) AS silent_instants,
        sum(observed_share) AS observed
    FROM instants
    WHERE month = $month
    GROUP BY date
)

SELECT
    any_value(observed_days.days) AS days,
    sum(by_date.observed) / sum(by_date.instants) AS observed_share,
    sum(by_date.instants) / 4 AS hours,
    coalesce(sum(by_date.silent_instants), 0) / 4 AS silent_hours,
    -- The days on which it was silent for at least a quarter of the solved hours.
    coalesce(
        list(by_date.date ORDER BY by_date.date) FILTER (4 * by_date.silent_instants >= by_date.instants), []
    ) AS silent_dates
FROM observed_days
LEFT JOIN by_date ON TRUE;
