-- Each pair and hour counts once.
SELECT
    method,
    k,
    avg(mean_error_s) FILTER (split = 'train') AS train_error_s,
    avg(mean_error_s) FILTER (split = 'test') AS test_error_s,
    avg(is_optimal::INTEGER) AS proved_share
FROM errors
WHERE month = $month
GROUP BY method, k
ORDER BY k, round(test_error_s, 6), round(train_error_s, 6), method;
