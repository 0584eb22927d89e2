-- Each journey against the month before, like day with like.
SELECT
    changes.pair_id,
    pair_names.name,
    changes.hour,
    changes.day_type,
    changes.before_days,
    changes.after_days,
    round(changes.before_s, 1) AS before_s,
    round(changes.after_s, 1) AS after_s,
    round(changes.change_s, 1) AS change_s,
    round(changes.change_low_s, 1) AS change_low_s,
    round(changes.change_high_s, 1) AS change_high_s,
    changes.is_clear,
    changes.cause,
    changes.is_thin
FROM journey_changes($before_first, $before_last, $first_date, $last_date) AS changes
INNER JOIN pair_names ON changes.pair_id = pair_names.pair_id
WHERE $has_month_before
ORDER BY changes.pair_id, changes.hour, changes.day_type;
