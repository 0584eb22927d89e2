-- Every row with its time, under the local hour that uses it, or with the reason that it has none, under hour -1.
WITH timed AS (
    SELECT
        staged.is_neighbour,
        staged.is_observed,
        staged.samples,
        ids.link,
        stamps.span,
        stamps.hour,
        stamps.is_counted,
        -- A time at a detector is for a stretch that we do not know.
        if(ids.is_site, null, staged.travel_time_s) AS given_s,
        coalesce(given_s, staged.speed_kph) AS value,
        coalesce(
            given_s, 3.6 * coalesce(staged.length_m, ids.length_m, ids.matched_length_m) / staged.speed_kph
        ) AS time_s,
        if(
            given_s IS null,
            staged.speed_kph,
            3.6 * coalesce(staged.length_m, ids.length_m, ids.drawn_length_m) / given_s
        ) AS kph,
        CASE
            WHEN stamps.problem IS NOT null THEN stamps.problem
            WHEN ids.link IS null THEN if(staged.spelled_id = '', 'missing_link_id', 'unknown_link')
            WHEN ids.is_site AND staged.speed_kph IS null AND staged.travel_time_s > 0 THEN 'detector_without_speed'
            ELSE staged.problem
        END AS earlier_problem
    FROM staged
    INNER JOIN link_timing AS ids ON staged.spelled_id = ids.spelled_id
    INNER JOIN timestamp_spans AS stamps
        ON
            staged.date = stamps.date AND staged.time = stamps.time AND staged.minutes = stamps.minutes
            AND ids.timing_group = stamps.timing_group
),

judged AS (
    SELECT
        *,
        coalesce(earlier_problem, reading_problem(value, time_s, kph, $max_speed_kph, $missing_values::DOUBLE[]))
            AS problem
    FROM timed
)

SELECT
    if(problem IS null, hour, -1::TINYINT) AS hour,
    problem,
    is_neighbour,
    is_counted,
    is_observed,
    samples,
    link,
    span,
    -- Whole nanoseconds add up to the same sum in any order.
    CASE WHEN problem IS null THEN (time_s * 1e9)::BIGINT END AS time_ns
FROM judged;
