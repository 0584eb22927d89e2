-- The average journey against the month before.
SELECT
    day_type,
    hour,
    round(change_s, 1) AS change_s,
    round(change_low_s, 1) AS change_low_s,
    round(change_high_s, 1) AS change_high_s,
    is_clear AND NOT is_thin AS is_clear,
    is_thin
FROM hour_changes($before_first, $before_last, $first_date, $last_date)
WHERE $has_month_before
ORDER BY day_type, hour;
