-- Each staged row with its link and its moment.
SELECT
    staged.spelled_id,
    staged.is_neighbour,
    staged.is_observed,
    staged.travel_time_s,
    staged.speed_kph,
    staged.problem AS format_problem,
    ids.link,
    coalesce(staged.length_m, ids.length_m, ids.matched_length_m) AS length_m,
    coalesce(staged.length_m, ids.length_m, ids.drawn_length_m) AS published_length_m,
    moments.moment_s,
    moments.is_training,
    moments.problem AS time_problem
FROM staged
INNER JOIN spelled_ids AS ids ON staged.spelled_id = ids.spelled_id
INNER JOIN moments
    ON
        staged.date = moments.date AND staged.time = moments.time AND staged.minutes = moments.minutes
        AND ids.zone = moments.zone;
