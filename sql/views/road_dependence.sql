-- One row per method, k and edge under a good path: one that is the fastest of its k at some training instant. It
-- opens every such path, so filter it by month and method.
-- @month, method, k: As in evidence.
-- @edge_id: The edge.
-- @name: Its road's name.
-- @ref: Its road's number.
-- @length_m: Its length.
-- @pairs: How many pairs have a good path over it, at any hour.
-- @captive_pairs: How many of those have no good path that avoids it.
-- @journeys: How many pairs cross it at an average training instant, if each takes the fastest of its k.
-- @geometry: Its line.
WITH routes AS (
    -- A route recurs from hour to hour, so it is opened once.
    SELECT
        month,
        method,
        k,
        pair_id,
        edge_ids,
        sum(win_share) AS hours_won
    FROM paths
    WHERE win_share > 0
    GROUP BY month, method, k, pair_id, edge_ids
),

crossings AS (
    SELECT
        month,
        method,
        k,
        pair_id,
        hours_won / sum(hours_won) OVER (PARTITION BY month, method, k, pair_id) AS win_share,
        unnest(edge_ids) AS edge_id
    FROM routes
),

pair_edges AS (
    SELECT
        month,
        method,
        k,
        edge_id,
        sum(win_share) AS win_share
    FROM crossings
    GROUP BY month, method, k, edge_id, pair_id
),

counted AS (
    SELECT
        month,
        method,
        k,
        edge_id,
        count(*) AS pairs,
        count(*) FILTER (win_share > 1 - 1e-9) AS captive_pairs,
        sum(win_share) AS journeys
    FROM pair_edges
    GROUP BY month, method, k, edge_id
)

SELECT
    counted.month,
    counted.method,
    counted.k,
    counted.edge_id,
    edges.name,
    edges.ref,
    edges.length_m,
    counted.pairs,
    counted.captive_pairs,
    counted.journeys,
    edges.geometry
FROM counted
INNER JOIN edges ON counted.month = edges.month AND counted.edge_id = edges.edge_id;
