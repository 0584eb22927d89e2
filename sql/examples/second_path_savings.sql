-- Where does a second path save most? It takes the study's smallest k above 1, so put 2 in solve.k for exactly one
-- more path. Latest month.
WITH latest AS (
    SELECT month FROM runs
    ORDER BY month DESC LIMIT 1
)

SELECT
    pair_id,
    name,
    hour,
    k,
    round(one_path_mean_s) AS one_path_mean_s,
    round(mean_saving_s, 1) AS mean_saving_s,
    round(p95_saving_s, 1) AS p95_saving_s
FROM pair_reliability
WHERE month = (SELECT latest.month FROM latest) AND method = 'exact' AND split = 'test' AND k > 1
QUALIFY k = min(k) OVER ()
ORDER BY mean_saving_s DESC, pair_id ASC, hour ASC
LIMIT 10;
