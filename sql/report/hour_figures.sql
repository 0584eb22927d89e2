-- The average journey, by day type and hour, the hour that needs most time first. A period is one of link_days.
WITH day_counts AS (
    SELECT
        day_type,
        count(DISTINCT date) AS days
    FROM journey_times
    WHERE month = $month AND best_rank > 0
    GROUP BY day_type
)

SELECT
    journeys.day_type,
    journeys.hour,
    CASE
        WHEN journeys.hour BETWEEN 6 AND 9 THEN 'morning'
        WHEN journeys.hour BETWEEN 10 AND 15 THEN 'midday'
        WHEN journeys.hour BETWEEN 16 AND 19 THEN 'evening'
        ELSE 'night'
    END AS period,
    any_value(day_counts.days) AS days,
    count(*) AS journeys,
    round(avg(journeys.mean_s), 2) AS mean_s,
    round(avg(journeys.typical_s), 2) AS typical_s,
    round(avg(journeys.allow_s), 2) AS allow_s,
    bool_or(journeys.is_cautious) AS is_cautious,
    round(avg(journeys.complete_share), 4) AS complete_share,
    count(*) FILTER (journeys.is_thin) AS thin_journeys
FROM journey_figures AS journeys
INNER JOIN day_counts ON journeys.day_type = day_counts.day_type
GROUP BY journeys.day_type, journeys.hour
ORDER BY
    list_position(['working', 'weekend', 'holiday'], journeys.day_type) ASC,
    round(coalesce(avg(journeys.allow_s), avg(journeys.mean_s)), 2) DESC,
    journeys.hour ASC;
