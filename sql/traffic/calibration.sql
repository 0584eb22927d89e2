SELECT
    hour::INTEGER AS hour,
    slowdown
FROM calibration
WHERE month = $month
ORDER BY hour;
