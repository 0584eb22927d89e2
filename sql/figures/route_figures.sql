-- One row per pair, hour, day type and path, as driven. A path is worth keeping if it is the fastest one time in 20.
-- A departure has a row with no rank for its best path, and one for each path if the month keeps those.
-- @rank, via, length_m: The route's rank in paths, its main road, and its length.
-- @fastest_share, is_worth_keeping: How often it was the fastest of the routes, and whether that is one time in 20.
WITH figures AS (
    SELECT
        pair_id,
        hour,
        day_type,
        coalesce(rank, best_rank) AS path_rank,
        count(*) - count(rank) AS wins,
        wins / sum(wins) OVER (PARTITION BY pair_id, hour, day_type) AS fastest_share,
        avg(if(rank IS NULL, NULL, driven_s)) AS mean_s,
        quantile_cont(if(rank IS NULL, NULL, driven_s), 0.95) AS p95_s
    FROM journey_times
    WHERE month = $month
    GROUP BY pair_id, hour, day_type, path_rank
)

SELECT
    figures.pair_id,
    pair_names.name,
    figures.hour,
    figures.day_type,
    paths.rank,
    paths.label AS via,
    round(paths.length_m) AS length_m,
    round(figures.fastest_share, 4) AS fastest_share,
    round(figures.mean_s, 1) AS mean_s,
    round(figures.p95_s, 1) AS p95_s,
    figures.fastest_share >= 0.05 AS is_worth_keeping
FROM figures
INNER JOIN pair_names ON figures.pair_id = pair_names.pair_id
INNER JOIN paths ON figures.pair_id = paths.pair_id AND figures.hour = paths.hour AND figures.path_rank = paths.rank
WHERE paths.month = $month AND paths.method = $method AND paths.k = $k
ORDER BY figures.pair_id, figures.hour, figures.day_type, paths.rank;
