-- Each named road against the month before, the largest change first.
SELECT
    road,
    period,
    day_type,
    before_days,
    after_days,
    round(before_s, 1) AS before_s,
    round(after_s, 1) AS after_s,
    round(change_s, 1) AS change_s,
    round(change_low_s, 1) AS change_low_s,
    round(change_high_s, 1) AS change_high_s,
    is_clear,
    cause,
    is_thin,
    list_sort(link_ids) AS link_ids
FROM road_changes($before_first, $before_last, $first_date, $last_date)
WHERE $has_month_before
ORDER BY abs(round(change_s, 1)) DESC, road ASC, period ASC, day_type ASC;
