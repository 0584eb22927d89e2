-- A null hour stands for all of them.
WITH by_pair AS (
    SELECT
        method,
        k,
        hour,
        date,
        avg(mean_error_s) AS error_s
    FROM daily_errors
    WHERE month = $month AND split = $split
    GROUP BY GROUPING SETS ((method, k, date, pair_id, hour), (method, k, date, pair_id))
)

SELECT
    method,
    k,
    hour,
    date::VARCHAR AS date,
    count(*) AS pairs,
    avg(error_s) AS error_s,
    stddev_samp(error_s) AS error_s_deviation
FROM by_pair
GROUP BY method, k, hour, date
ORDER BY method, k, hour, date;
