SELECT
    step,
    outcome,
    count,
    count / sum(count) OVER (PARTITION BY step) AS share
FROM quality
WHERE month = $month
ORDER BY step ASC, outcome = 'kept' DESC, count DESC, outcome ASC;
