-- How does each method do on unseen days, month by month? The mean over pairs and hours.
SELECT
    month,
    method,
    k,
    round(sum(mean_error_s * pairs) / sum(pairs), 2) AS mean_error_s
FROM method_errors
WHERE split = 'test'
GROUP BY month, method, k
ORDER BY month, method, k;
