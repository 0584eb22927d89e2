-- Each fix with its moment, its local day of the month, and what makes it unusable on its own.
WITH timed AS (
    SELECT
        fixes.*,
        moments.problem AS time_problem,
        moments.happened_twice,
        round(coalesce(fixes.epoch_s, moments.moment_s + fixes.seconds), 3) AS moment_s,
        floor(coalesce(fixes.epoch_s, moments.moment_s) / 900) AS quarter
    FROM staged_fixes AS fixes
    LEFT JOIN utc_moments AS moments ON fixes.date = moments.date AND fixes.time = moments.time
)

SELECT
    quarters.day,
    timed.vehicle,
    timed.trip,
    timed.moment_s,
    timed.lon,
    timed.lat,
    timed.is_in_service = 1 AS is_in_service,
    CASE
        WHEN timed.epoch_s IS null AND timed.time_problem IS NOT null THEN timed.time_problem
        WHEN quarters.day IS null THEN 'other_month'
        -- The two hours that share these times would be shuffled into one.
        WHEN timed.happened_twice THEN 'ambiguous_time'
        WHEN timed.vehicle IS null THEN 'no_vehicle'
        WHEN isnan(timed.is_in_service) THEN 'unreadable_mark'
        -- A receiver with no signal reports zeros.
        WHEN NOT coalesce(isfinite(timed.lon + timed.lat) AND (timed.lon != 0 OR timed.lat != 0), false)
            THEN 'no_position'
        WHEN abs(timed.lon) > 180 OR abs(timed.lat) > 90 THEN 'not_degrees'
    END AS problem
FROM timed
LEFT JOIN quarters ON timed.quarter = quarters.quarter;
