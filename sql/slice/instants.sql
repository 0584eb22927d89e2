SELECT
    hour,
    split,
    date,
    instant,
    observed_share,
    is_outage
FROM window_columns
WHERE is_solved
ORDER BY hour, instant;
