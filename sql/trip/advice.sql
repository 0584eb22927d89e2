-- The stored pairs' advice, with what all journeys share, from which any other trip's is worked out.
SELECT
    pair_id,
    hour,
    day_type,
    rank,
    typical_s,
    allow_s,
    months,
    is_cautious,
    is_thin,
    margin,
    hour_factor
FROM ttp_advice($month, $month, 0.95)
ORDER BY pair_id, day_type, hour;
