SELECT
    pair_id,
    name,
    is_corridor,
    day_type,
    round(trips) AS trips,
    round(delay_hours, 1) AS delay_hours,
    round(unreliability_hours, 1) AS unreliability_hours,
    round(cost) AS cost,
    is_thin
FROM delay_cost($first_date, $last_date)
ORDER BY round(delay_hours + unreliability_hours, 1) DESC, pair_id ASC, day_type ASC;
