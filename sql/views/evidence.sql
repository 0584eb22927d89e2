-- One row per pair, hour, method, k and split: how much measurement the result rests on.
-- @month: The month, as YYYY-MM.
-- @pair_id: The pair.
-- @name: Its name, if it has one.
-- @hour: The local hour.
-- @method: The method.
-- @k: How many paths were asked for.
-- @split: train or test.
-- @instants: How many instants the result covers.
-- @measured_share: The share of the paths' length that lies on measured roads.
-- @observed_share: The share of their length, over those instants, whose time was observed and not filled or estimated.
-- @is_thin: Whether observed_share is under a half, or there are under 20 instants, too few for a 95th percentile.
WITH measured AS (
    SELECT
        month,
        pair_id,
        hour,
        method,
        k,
        sum(measured_share * length_m) / sum(length_m) AS measured_share
    FROM paths
    GROUP BY month, pair_id, hour, method, k
)

SELECT
    errors.month,
    errors.pair_id,
    pairs.name,
    errors.hour,
    errors.method,
    errors.k,
    errors.split,
    errors.instants,
    measured.measured_share,
    errors.observed_share,
    errors.observed_share < 0.5 OR errors.instants < 20 AS is_thin
FROM errors
INNER JOIN measured
    ON
        errors.month = measured.month
        AND errors.pair_id = measured.pair_id
        AND errors.hour = measured.hour
        AND errors.method = measured.method
        AND errors.k = measured.k
INNER JOIN pairs ON errors.month = pairs.month AND errors.pair_id = pairs.pair_id;
