-- One row per instant and edge under a link with a time then, for every hour. Where links overlap, the edge takes the
-- weighted mean of the best of them: sound times go before poor ones, and then observed before imputed.
-- @month, hour: As in evidence.
-- @instant: The start of the 15 minutes.
-- @edge_id: The edge.
-- @travel_time_s: The time to drive the edge.
-- @is_observed: Whether it comes from observed times.
WITH shares AS (
    SELECT
        link_times.month,
        link_times.hour,
        link_times.instant,
        link_edges.edge_id,
        link_times.is_observed,
        coalesce(link_times.is_poor, FALSE) AS is_poor,
        coalesce(link_edges.weight, 1) AS link_weight,
        -- Whole nanoseconds add up to the same sum in any order; floats do not.
        greatest((link_times.travel_time_s * (link_edges.time_share * coalesce(link_edges.factor, 1)) * 1e9)::BIGINT, 1)
        * link_weight AS weighted_ns
    FROM link_times
    INNER JOIN link_edges ON link_times.month = link_edges.month AND link_times.link_id = link_edges.link_id
    WHERE link_edges.is_measured OR link_edges.weight IS NOT NULL
)

SELECT
    month,
    hour,
    instant,
    edge_id,
    coalesce(
        sum(if(is_observed AND NOT is_poor, weighted_ns, NULL)) / sum(if(is_observed AND NOT is_poor, link_weight, 0)),
        sum(if(is_poor, NULL, weighted_ns)) / sum(if(is_poor, 0, link_weight)),
        sum(if(is_observed, weighted_ns, NULL)) / sum(if(is_observed, link_weight, 0)),
        sum(weighted_ns) / sum(link_weight)
    ) / 1e9 AS travel_time_s,
    coalesce(bool_or(if(is_poor, NULL, is_observed)), bool_or(is_observed)) AS is_observed
FROM shares
GROUP BY month, hour, instant, edge_id;
