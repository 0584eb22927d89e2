-- The days that before_after compares, with its arguments: one row per date on which the journey, and any control, was
-- observed. Times are adjusted for the departures that the day lacks, so that both spans stand for the same mix of
-- times of day and day types.
-- @date, day_type, departures, observed_share: As in worst_days.
-- @poor_share: As in journey_reliability.
-- @is_after: Whether the day is in the second span.
-- @time_s: The day's mean driven time.
-- @control_s: That of the controls, added up.
-- @span_p95_s: The 95th percentile of the span's departures.
CREATE OR REPLACE MACRO before_after_days(
    corridor, before_first, before_last, after_first, after_last,
    control := NULL, hours := NULL, day_types := ['working'], except_dates := []
) AS TABLE
    WITH chosen AS (
        SELECT
            pair_id,
            instant,
            date,
            day_type,
            hour,
            minute,
            driven_s,
            observed_share,
            poor_share,
            date BETWEEN after_first::DATE AND after_last::DATE AS is_after
        FROM
            journeys_between(
                least(before_first::DATE, after_first::DATE), greatest(before_last::DATE, after_last::DATE)
            )
        WHERE
            pair_id IN (SELECT unnest(list_append(ttp_as_list(control), corridor::VARCHAR)))
            AND (is_after OR date BETWEEN before_first::DATE AND before_last::DATE)
            AND (hours IS NULL OR list_contains(ttp_as_list(hours)::INTEGER[], hour))
            AND (day_types IS NULL OR list_contains(ttp_as_list(day_types), day_type))
            AND NOT list_contains(ttp_as_list(except_dates)::DATE[], date)
            AND observed_share > 0
    ),

    departures AS (
        SELECT
            is_after,
            date,
            day_type,
            hour,
            minute,
            sum(driven_s) FILTER (pair_id = corridor::VARCHAR) AS time_s,
            sum(driven_s) FILTER (pair_id != corridor::VARCHAR) AS control_s,
            min(observed_share) AS observed_share,
            max(poor_share) AS poor_share
        FROM chosen
        GROUP BY is_after, date, day_type, hour, minute, instant
        HAVING count(*) = 1 + len(list_distinct(ttp_as_list(control)))
    ),

    alike AS (
        SELECT
            *,
            count(*) OVER both_spans / count(*) OVER own_span AS weight,
            avg(time_s) OVER own_span AS usual_s,
            avg(control_s) OVER own_span AS usual_control_s
        FROM departures
        WINDOW
            both_spans AS (PARTITION BY day_type, hour, minute),
            own_span AS (PARTITION BY day_type, hour, minute, is_after)
        QUALIFY weight > 1
    ),

    levels AS (
        SELECT
            is_after,
            weighted_avg(time_s, weight) AS mean_s,
            weighted_avg(control_s, weight) AS control_mean_s,
            quantile_cont(time_s, 0.95) AS p95_s
        FROM alike
        GROUP BY is_after
    )

    SELECT
        alike.date,
        alike.day_type,
        alike.is_after,
        count(*) AS departures,
        levels.mean_s + avg(alike.time_s - alike.usual_s) AS time_s,
        levels.control_mean_s + avg(alike.control_s - alike.usual_control_s) AS control_s,
        avg(alike.observed_share) AS observed_share,
        avg(alike.poor_share) AS poor_share,
        levels.p95_s AS span_p95_s
    FROM alike
    INNER JOIN levels ON alike.is_after = levels.is_after
    GROUP BY alike.date, alike.day_type, alike.is_after, levels.mean_s, levels.control_mean_s, levels.p95_s
    ORDER BY alike.date;
