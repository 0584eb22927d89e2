-- Every row with its time or the reason that it has none, under the local hour in which it is counted or used. The
-- limits are fixed, so that no day's readings decide what becomes of another day's.
WITH timed AS (
    SELECT
        located.*,
        hours.span,
        hours.hour,
        coalesce(hours.is_counted, true) AS is_counted,
        coalesce(located.travel_time_s, located.speed_kph) AS value,
        coalesce(located.travel_time_s, 3.6 * located.length_m / located.speed_kph) AS time_s,
        if(located.travel_time_s IS null, located.speed_kph, 3.6 * located.published_length_m / time_s) AS kph
    FROM located_rows AS located
    LEFT JOIN intervals ON located.link = intervals.link AND located.is_training = intervals.is_training
    LEFT JOIN span_hours AS hours
        ON
            located.moment_s = hours.moment_s
            AND coalesce(intervals.interval_minutes, $any_interval_minutes) = hours.interval_minutes
),

judged AS (
    SELECT
        *,
        CASE
            WHEN time_problem IS NOT null THEN time_problem
            WHEN span IS null THEN 'other_month'
            WHEN spelled_id = '' THEN 'missing_link_id'
            WHEN link IS null THEN 'unknown_link'
            WHEN format_problem IS NOT null THEN format_problem
            WHEN value IS null THEN 'missing_value'
            WHEN isnan(value) THEN 'unreadable_value'
            WHEN value <= 0 OR list_contains($missing_values::DOUBLE[], value) THEN 'missing_value'
            WHEN time_s IS null THEN 'speed_without_length'
            WHEN kph > $max_speed_kph OR time_s < 0.001 THEN 'impossibly_fast'
            -- A jam may crawl, or last an hour, but hardly both.
            WHEN time_s > 12 * 3600 OR (time_s > 3600 AND kph < 1) THEN 'impossibly_slow'
        END AS problem
    FROM timed
)

SELECT
    if(problem IS null, hour, -1)::TINYINT AS hour,
    problem,
    is_neighbour,
    is_counted,
    is_observed,
    link,
    span,
    -- Whole nanoseconds add up to the same sum in any order.
    CASE WHEN problem IS null THEN (time_s * 1e9)::BIGINT END AS time_ns
FROM judged
WHERE problem IS null OR is_counted;
