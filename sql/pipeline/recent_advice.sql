-- This month's advice, and that of the month before with how it fared.
SELECT
    advice_month,
    pair_id,
    hour,
    day_type,
    typical_s,
    allow_s,
    is_cautious,
    next_departures,
    next_on_time
FROM ttp_advice(ttp_add_months($month, -1), $month, 0.95);
