-- One row per measured edge and instant, for every hour. Where links overlap, the edge takes the mean of those that
-- were observed, or else of all.
-- @month: The month, as YYYY-MM.
-- @hour: The local hour.
-- @instant: The start of the 15 minutes.
-- @edge_id: The edge.
-- @travel_time_s: The time to drive the edge.
-- @is_observed: Whether any link over it was observed.
WITH shares AS (
    SELECT
        link_times.month,
        link_times.hour,
        link_times.instant,
        link_edges.edge_id,
        link_times.is_observed,
        -- Whole nanoseconds add up to the same sum in any order; floats do not.
        greatest((link_times.travel_time_s * link_edges.time_share * 1e9)::BIGINT, 1) AS time_ns
    FROM link_times
    INNER JOIN link_edges ON link_times.month = link_edges.month AND link_times.link_id = link_edges.link_id
    WHERE link_edges.is_measured
)

SELECT
    month,
    hour,
    instant,
    edge_id,
    coalesce(avg(CASE WHEN is_observed THEN time_ns END), avg(time_ns)) / 1e9 AS travel_time_s,
    bool_or(is_observed) AS is_observed
FROM shares
GROUP BY month, hour, instant, edge_id;
