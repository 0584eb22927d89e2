-- One row per pair, hour, method, k and split that the previous published month has too: how the time on the best of
-- the k changed. A pair whose ends moved over 50 m is left out. journey_changes says what is more than chance.
-- @month, pair_id, name, hour, method, k, split: As in evidence.
-- @previous_month: The latest published month before it.
-- @mean_s: This month's mean time.
-- @mean_change_s: That, less the previous month's.
-- @p95_s: This month's 95th percentile.
-- @p95_change_s: That, less the previous month's.
-- @buffer_index_change: This month's buffer index, less the previous month's.
WITH months AS (
    SELECT
        month,
        lag(month) OVER (ORDER BY month) AS previous_month
    FROM runs
),

journeys AS (
    SELECT * FROM ttp_journeys()
),

same_pairs AS (
    SELECT
        months.month,
        months.previous_month,
        pairs.pair_id,
        pairs.name
    FROM months
    INNER JOIN journeys AS pairs ON months.month = pairs.month
    INNER JOIN journeys AS earlier
        ON
            months.previous_month = earlier.month AND pairs.pair_id = earlier.pair_id
            AND pairs.since_month = earlier.since_month
)

SELECT
    latest.month,
    same_pairs.previous_month,
    latest.pair_id,
    same_pairs.name,
    latest.hour,
    latest.method,
    latest.k,
    latest.split,
    latest.mean_s,
    latest.mean_s - earlier.mean_s AS mean_change_s,
    latest.p95_s,
    latest.p95_s - earlier.p95_s AS p95_change_s,
    latest.buffer_index - earlier.buffer_index AS buffer_index_change
FROM reliability AS latest
INNER JOIN same_pairs ON latest.month = same_pairs.month AND latest.pair_id = same_pairs.pair_id
INNER JOIN reliability AS earlier
    ON
        same_pairs.previous_month = earlier.month
        AND latest.pair_id = earlier.pair_id
        AND latest.hour = earlier.hour
        AND latest.method = earlier.method
        AND latest.k = earlier.k
        AND latest.split = earlier.split
WHERE latest.rank IS NULL AND earlier.rank IS NULL;
