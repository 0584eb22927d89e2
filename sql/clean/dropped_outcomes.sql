SELECT
    is_neighbour,
    problem AS outcome,
    count(*) AS row_count
FROM hour_rows
GROUP BY ALL;
