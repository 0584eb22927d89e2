SELECT
    day_type,
    hour,
    rank,
    typical_s,
    allow_s,
    months,
    is_cautious,
    is_thin,
    is_latest,
    left(leave_at::VARCHAR, 5) AS leave_at
FROM ttp_leave_by(hours_advice, $arrive_by);
