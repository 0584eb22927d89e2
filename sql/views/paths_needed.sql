-- One row per pair, hour, method and k: how many of its paths earn their place.
-- @month, pair_id, hour, method, k: As in evidence.
-- @paths: How many the method returned.
-- @train_winners: How many are the fastest of the k at some training instant.
-- @test_winners: How many are at some test instant. Null without test instants.
-- @paths_for_95: How many, taken in order of rank, hold the fastest of the k at 95% of the test instants.
WITH cumulative AS (
    SELECT
        month,
        pair_id,
        hour,
        method,
        k,
        rank,
        win_share,
        test_win_share,
        sum(test_win_share) OVER (
            PARTITION BY month, pair_id, hour, method, k ORDER BY rank ROWS UNBOUNDED PRECEDING
        ) AS covered_share
    FROM paths
)

SELECT
    month,
    pair_id,
    hour,
    method,
    k,
    count(*) AS paths,
    count(*) FILTER (win_share > 0) AS train_winners,
    sum((test_win_share > 0)::INTEGER)::BIGINT AS test_winners,
    -- Shares that add up to exactly 95% may fall a hair short as floats.
    min(rank) FILTER (covered_share >= 0.95 - 1e-9) AS paths_for_95
FROM cumulative
GROUP BY month, pair_id, hour, method, k;
