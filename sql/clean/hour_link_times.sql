-- One hour's link times. A gap takes the link's median on the training days: at that time of day on the same kind of
-- day, else at that time on any day, else in that hour, else over all hours.
WITH instants AS (
    SELECT * FROM clock
    WHERE hour = $hour AND list_contains($days::DATE[], date)
),

gaps AS (
    SELECT
        measured.link,
        measured.travel_time_s,
        instants.slot,
        instants.quarter,
        instants.is_weekend
    FROM measured
    CROSS JOIN instants
    ANTI JOIN hour_cells AS cells ON measured.link = cells.link AND instants.slot = cells.slot
),

medians AS (
    SELECT
        cells.link,
        instants.quarter,
        median(cells.travel_time_s) FILTER (instants.is_weekend) AS weekend_s,
        median(cells.travel_time_s) FILTER (NOT instants.is_weekend) AS weekday_s
    FROM hour_cells AS cells
    INNER JOIN instants ON cells.slot = instants.slot
    WHERE instants.is_training AND cells.link IN (SELECT gaps.link FROM gaps)
    GROUP BY cells.link, instants.quarter
),

whole AS (
    SELECT
        *,
        false AS is_filled
    FROM hour_cells
    UNION ALL BY NAME
    SELECT
        gaps.link,
        gaps.slot,
        coalesce(
            if(gaps.is_weekend, medians.weekend_s, medians.weekday_s), medians.weekday_s, medians.weekend_s,
            hour_medians.travel_time_s, gaps.travel_time_s
        ) AS travel_time_s,
        false AS is_observed,
        true AS is_filled
    FROM gaps
    LEFT JOIN medians ON gaps.link = medians.link AND gaps.quarter = medians.quarter
    LEFT JOIN hour_medians ON gaps.link = hour_medians.link AND hour_medians.hour = $hour
)

SELECT
    links.link_id,
    instants.instant,
    whole.travel_time_s,
    whole.is_observed,
    instants.hour,
    whole.is_filled
FROM whole
INNER JOIN instants ON whole.slot = instants.slot
INNER JOIN numbered_links AS links ON whole.link = links.link
ORDER BY whole.link, whole.slot;
