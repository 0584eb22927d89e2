SELECT
    hour,
    date::VARCHAR AS date,
    format('{:02d}:{:02d}', hour, minute) AS clock,
    day_type
FROM journey_times
WHERE month = $month AND best_rank > 0
GROUP BY instant, hour, minute, date, day_type
ORDER BY hour, instant;
