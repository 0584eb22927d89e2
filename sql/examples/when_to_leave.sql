-- In the published months, when could I have left on a working day and arrived by 09:00, 19 times in 20?
SELECT
    pair_id,
    name,
    leave_at,
    round(mean_s / 60, 1) AS mean_min,
    round(on_time_share, 2) AS on_time_share,
    is_latest,
    is_thin
FROM when_to_leave(NULL, '09:00')
WHERE day_type = 'working'
ORDER BY pair_id;
