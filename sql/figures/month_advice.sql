-- The month's advice. A month from before driven times has none.
SELECT
    pair_id,
    hour,
    day_type,
    rank,
    typical_s,
    allow_s,
    is_thin,
    is_cautious,
    months,
    checked_months,
    is_corridor
FROM ttp_advice($month, $month, 0.95);
