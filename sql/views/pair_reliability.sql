-- One row per pair, hour, method, k and split: the journey's reliability on the best of its k paths, and what that
-- saves over always taking one path. The one path is the pair's stored path, of any method, with the least mean time
-- on the hour's training days.
-- @month, pair_id, name, hour, method, k, split: As in evidence.
-- @mean_s: The mean time on the best of the k at each instant.
-- @p95_s: Its 95th percentile.
-- @buffer_index: (p95_s - mean_s) / mean_s.
-- @planning_time_index: p95_s over the free-flow time.
-- @one_path_mean_s: The mean time on the one path.
-- @one_path_p95_s: Its 95th percentile.
-- @one_path_buffer_index: Its buffer index.
-- @mean_saving_s: one_path_mean_s - mean_s. It can be negative where the k do not include the one path.
-- @p95_saving_s: one_path_p95_s - p95_s.
WITH one_path AS (
    SELECT
        month,
        pair_id,
        hour,
        -- The method, k and rank settle ties, so that both splits follow the same path.
        min({ 'mean_s': mean_s, 'method': method, 'k': k, 'rank': rank }) AS chosen
    FROM reliability
    WHERE split = 'train' AND rank IS NOT NULL
    GROUP BY month, pair_id, hour
),

one_path_times AS (
    SELECT
        reliability.month,
        reliability.pair_id,
        reliability.hour,
        reliability.split,
        reliability.mean_s,
        reliability.p95_s,
        reliability.buffer_index
    FROM reliability
    INNER JOIN one_path
        ON
            reliability.month = one_path.month
            AND reliability.pair_id = one_path.pair_id
            AND reliability.hour = one_path.hour
            AND reliability.method = one_path.chosen['method']
            AND reliability.k = one_path.chosen['k']
            AND reliability.rank = one_path.chosen['rank']
)

SELECT
    best.month,
    best.pair_id,
    pairs.name,
    best.hour,
    best.method,
    best.k,
    best.split,
    best.mean_s,
    best.p95_s,
    best.buffer_index,
    best.planning_time_index,
    one.mean_s AS one_path_mean_s,
    one.p95_s AS one_path_p95_s,
    one.buffer_index AS one_path_buffer_index,
    one.mean_s - best.mean_s AS mean_saving_s,
    one.p95_s - best.p95_s AS p95_saving_s
FROM reliability AS best
INNER JOIN one_path_times AS one
    ON best.month = one.month AND best.pair_id = one.pair_id AND best.hour = one.hour AND best.split = one.split
INNER JOIN pairs ON best.month = pairs.month AND best.pair_id = pairs.pair_id
WHERE best.rank IS NULL;
