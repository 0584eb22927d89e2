SELECT
    hour,
    split,
    date::VARCHAR AS date,
    strftime(timezone($timezone, instant), '%H:%M') AS clock,
    observed_share
FROM instants
WHERE month = $month
ORDER BY hour, instant;
