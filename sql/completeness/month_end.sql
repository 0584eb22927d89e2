-- One row: how far the month's readings reach, beside what is usual for this feed.
-- A feed may report only on some weekdays or at some hours, so what is due is learnt from the month itself.
WITH counts AS (
    SELECT
        instant,
        count(*) AS links
    FROM readings
    GROUP BY instant
),

reach AS (
    SELECT
        $timezone AS zone,
        max(instant) + INTERVAL 15 MINUTE AS readings_end,
        timezone($timezone, max(instant))::DATE AS last_day,
        -- A file that is cut by another clock leaves the last hours to the next month's file.
        if(list_contains($file_ends, readings_end), readings_end, $end) AS month_end
    FROM counts
),

periods AS (
    SELECT
        quarter_hours.instant,
        timezone(reach.zone, quarter_hours.instant)::DATE AS day,
        timezone(reach.zone, quarter_hours.instant)::TIME AS clock,
        coalesce(counts.links, 0) AS links
    FROM range($start, $end, INTERVAL 15 MINUTE) AS quarter_hours (instant)
    CROSS JOIN reach
    LEFT JOIN counts ON quarter_hours.instant = counts.instant
    WHERE quarter_hours.instant < reach.month_end
),

due_days AS (
    SELECT
        periods.day,
        count(DISTINCT readings.link_id) AS day_links,
        max(day_links) OVER (PARTITION BY isodow(periods.day)) AS usual_day_links
    FROM periods
    LEFT JOIN readings ON periods.instant = readings.instant
    GROUP BY periods.day
    QUALIFY usual_day_links > 0
),

-- The count that nine days in ten reach, so that a quiet night does not look like a missing one.
due_clocks AS (
    SELECT
        periods.clock,
        quantile_disc(periods.links, 0.1) AS usual_links
    FROM periods
    INNER JOIN due_days ON periods.day = due_days.day
    INNER JOIN reach ON periods.day < reach.last_day
    WHERE due_days.day_links > 0
    GROUP BY periods.clock
    HAVING usual_links > 0
),

last_period AS (
    SELECT
        coalesce(arg_max(periods.links, periods.instant), 0) AS last_period_links,
        coalesce(arg_max(due_clocks.usual_links, periods.instant), 0) AS usual_last_period_links
    FROM periods
    INNER JOIN due_days ON periods.day = due_days.day
    INNER JOIN due_clocks ON periods.clock = due_clocks.clock
),

day_totals AS (
    SELECT
        count(*) AS days,
        count(*) FILTER (day_links > 0) AS days_with_readings,
        arg_max(day_links, day) AS last_day_links,
        arg_max(usual_day_links, day) AS usual_last_day_links
    FROM due_days
)

SELECT
    timezone(reach.zone, reach.readings_end) AS readings_end,
    day_totals.days,
    day_totals.days_with_readings,
    day_totals.last_day_links,
    day_totals.usual_last_day_links,
    last_period.last_period_links,
    last_period.usual_last_period_links
FROM reach
CROSS JOIN day_totals
CROSS JOIN last_period;
