-- How many paths are enough? The share of pair-hours for which the first n paths held the fastest of the k at 95% of
-- the test instants. Latest month.
WITH latest AS (
    SELECT month FROM runs
    ORDER BY month DESC LIMIT 1
)

SELECT
    k,
    paths_for_95 AS paths,
    count(*) AS pair_hours,
    round(
        sum(count(*)) OVER (PARTITION BY k ORDER BY paths_for_95) / sum(count(*)) OVER (PARTITION BY k), 3
    ) AS share_served
FROM paths_needed
WHERE month = (SELECT latest.month FROM latest) AND method = 'exact' AND paths_for_95 IS NOT NULL
GROUP BY k, paths_for_95
ORDER BY k, paths_for_95;
