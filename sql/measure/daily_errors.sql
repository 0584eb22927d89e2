WITH daily AS (
    SELECT
        solution_id,
        is_test,
        date,
        count(*)::INTEGER AS instants,
        avg(error_ns) / 1e9 AS mean_error_s
    FROM best_times
    GROUP BY solution_id, is_test, date
)

SELECT
    solutions.pair_id,
    solutions.hour,
    solutions.method,
    solutions.k,
    if(daily.is_test, 'test', 'train') AS split,
    daily.date,
    daily.instants,
    daily.mean_error_s
FROM daily
INNER JOIN solutions ON daily.solution_id = solutions.solution_id
ORDER BY daily.solution_id, daily.date;
