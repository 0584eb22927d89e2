-- The worst day of each day type, over all hours.
SELECT
    day_type,
    date,
    mean_s,
    usual_s,
    excess_s,
    links,
    is_thin
FROM worst_days($first_date, $last_date)
QUALIFY row_number() OVER (PARTITION BY day_type ORDER BY is_thin ASC, round(excess_s, 3) DESC, date ASC) = 1;
