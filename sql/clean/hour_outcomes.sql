SELECT
    is_neighbour,
    outcome,
    count(*) AS row_count
FROM hour_readings
WHERE is_counted
GROUP BY ALL
UNION ALL
SELECT
    is_neighbour,
    'repeated' AS outcome,
    sum(row_count - 1)::BIGINT AS row_count
FROM hour_readings
WHERE is_counted AND row_count > 1
GROUP BY ALL;
