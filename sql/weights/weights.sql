-- One row per edge and instant of a solved hour: what the solver saw. It is computed on demand, so filter it by month
-- and hour.
-- @month, hour, split: As in evidence.
-- @instant: The start of the 15 minutes.
-- @edge_id: The edge.
-- @travel_time_s: The time to drive the edge: from its links if they have one, or else from calibration.
-- @is_observed: Whether it comes from observed times.
SELECT
    instants.month,
    instants.hour,
    instants.split,
    instants.instant,
    edges.edge_id,
    coalesce(measured.travel_time_s, edges.speed_limit_time_s * calibration.slowdown) AS travel_time_s,
    coalesce(measured.is_observed, FALSE) AS is_observed
FROM instants
INNER JOIN calibration ON instants.month = calibration.month AND instants.hour = calibration.hour
INNER JOIN edges ON instants.month = edges.month
-- Not a UNION ALL of measured and unmeasured edges: DuckDB 1.5 can hang when it streams a union of joins.
LEFT JOIN measured_weights AS measured
    ON
        instants.month = measured.month
        AND instants.hour = measured.hour
        AND instants.instant = measured.instant
        AND edges.edge_id = measured.edge_id;
