-- One row per hour, method, k and split: the error over all pairs, as in the paper's figures.
-- @month, hour, method, k, split: As in evidence.
-- @pairs: How many pairs were solved.
-- @mean_error_s: The mean of their mean_error_s.
-- @standard_error_s: The standard error of that mean. Null for one pair.
-- @mean_fastest_s: The mean time of their fastest paths, to set the error against.
-- @optimal_share: The share of the pairs whose paths are proved best. Null on test rows.
-- @mean_solve_ms: The mean time of a solve, in milliseconds.
SELECT
    month,
    hour,
    method,
    k,
    split,
    count(*) AS pairs,
    avg(mean_error_s) AS mean_error_s,
    stddev_samp(mean_error_s) / sqrt(count(*)) AS standard_error_s,
    avg(mean_fastest_s) AS mean_fastest_s,
    avg(is_optimal::INTEGER) AS optimal_share,
    avg(solve_ms) AS mean_solve_ms
FROM errors
GROUP BY month, hour, method, k, split;
