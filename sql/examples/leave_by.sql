-- When must I leave on a working day next month to arrive by 09:00, 19 times in 20? Put a pair's id for NULL to ask
-- about one.
SELECT
    pair_id,
    name,
    leave_at,
    round(typical_s / 60, 1) AS typical_min,
    round(allow_s / 60, 1) AS allow_min,
    is_latest,
    is_thin
FROM leave_by(NULL, '09:00')
WHERE day_type = 'working'
ORDER BY pair_id;
