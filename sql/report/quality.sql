-- A row with a value is a measured error, and one without is a count.
SELECT
    step,
    outcome,
    count,
    value
FROM quality
WHERE month = $month
ORDER BY step ASC, count DESC, outcome ASC;
