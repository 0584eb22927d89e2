-- As journey_changes, for the average of the pairs that both spans have: one row per hour and day type. On a day when
-- some were not observed, they are taken to be as far from their means as the others were.
-- @hour, day_type, before_days, after_days, before_s, after_s, change_s, change_low_s, change_high_s, is_clear,
-- is_thin, cause, is_on_one_path: As in journey_changes.
-- @journeys: How many pairs are averaged.
CREATE OR REPLACE MACRO hour_changes(before_first, before_last, after_first, after_last) AS TABLE
    WITH journeys AS MATERIALIZED (
        SELECT
            *,
            list_avg(before_days_s || after_days_s) AS mean_s
        FROM ttp_journey_spans(before_first, before_last, after_first, after_last) AS compared
        ANTI JOIN corridors ON compared.pair_id = corridors.corridor_id
    ),

    hours AS (
        SELECT
            hour,
            day_type,
            count(*) AS journeys,
            avg(mean_s) AS mean_s,
            avg(observed_share) AS observed_share,
            avg(poor_share) AS poor_share,
            bool_or(is_on_one_path) AS is_on_one_path,
            -- The journeys share their roads, so their imputed times err together.
            avg(sqrt(known_variance)) ** 2 AS known_variance,
            avg(study_s) AS study_s,
            avg(map_s) AS map_s,
            avg(least(sensor_s, whole_s)) AS sensor_s
        FROM journeys
        GROUP BY hour, day_type
    ),

    days AS (
        SELECT
            hour,
            day_type,
            is_after,
            date,
            sum(time_s) / sum(mean_s) AS ratio
        FROM (
            SELECT
                journeys.hour,
                journeys.day_type,
                journeys.mean_s,
                sides.is_after,
                unnest(if(sides.is_after, journeys.after_dates, journeys.before_dates)) AS date,
                unnest(if(sides.is_after, journeys.after_days_s, journeys.before_days_s)) AS time_s
            FROM journeys
            CROSS JOIN (VALUES (FALSE), (TRUE)) AS sides (is_after)
        ) AS journey_days
        GROUP BY ALL
    ),

    spans AS (  -- noqa: ST03
        SELECT
            hours.*,
            list(hours.mean_s * days.ratio ORDER BY days.date) FILTER (NOT days.is_after) AS before_days_s,
            list(hours.mean_s * days.ratio ORDER BY days.date) FILTER (days.is_after) AS after_days_s
        FROM hours
        INNER JOIN days ON hours.hour = days.hour AND hours.day_type = days.day_type
        GROUP BY ALL
    )

    SELECT
        hour,
        day_type,
        journeys,
        before_days,
        after_days,
        before_s,
        after_s,
        change_s,
        change_low_s,
        change_high_s,
        is_clear,
        ttp_is_thin(observed_share, poor_share) OR least(before_days, after_days) < 5 AS is_thin,
        cause,
        is_on_one_path
    FROM ttp_compared(spans);
