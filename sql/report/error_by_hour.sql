-- A null hour stands for all of them. Each pair counts once, since the intervals are over pairs.
WITH by_pair AS (
    SELECT
        method,
        k,
        hour,
        avg(mean_error_s) AS error_s,
        avg(solve_ms) AS solve_ms,
        avg(mean_fastest_s) AS fastest_s
    FROM errors
    WHERE month = $month AND split = $split
    GROUP BY GROUPING SETS ((method, k, pair_id, hour), (method, k, pair_id))
)

SELECT
    method,
    k,
    hour,
    count(*) AS pairs,
    avg(error_s) AS error_s,
    stddev_samp(error_s) AS error_s_deviation,
    avg(solve_ms) AS solve_ms,
    stddev_samp(solve_ms) AS solve_ms_deviation,
    avg(fastest_s) AS fastest_s
FROM by_pair
GROUP BY method, k, hour
ORDER BY method, k, hour;
