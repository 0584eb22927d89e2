-- FHWA's measures, from percentiles of whole journeys.
WITH route_spread AS (
    SELECT
        pair_id,
        hour,
        split,
        route_id,
        list_avg(times_s) AS mean_s,
        list_aggregate(times_s, 'quantile_cont', [0.5, 0.8, 0.95]) AS percentiles_s
    FROM route_times
    WHERE len(times_s) > 0
),

each_path AS (
    SELECT
        ranked.solution_id,
        ranked.rank,
        route_spread.split,
        route_spread.mean_s,
        route_spread.percentiles_s,
        routes.free_flow_s,
        routes.shape_index
    FROM ranked
    INNER JOIN routes ON ranked.pair_id = routes.pair_id AND ranked.route_id = routes.route_id
    INNER JOIN route_spread
        ON
            ranked.pair_id = route_spread.pair_id
            AND ranked.hour = route_spread.hour
            AND ranked.route_id = route_spread.route_id
),

least_free_flow AS (
    SELECT
        solution_id,
        min(free_flow_s) AS free_flow_s
    FROM each_path
    GROUP BY solution_id
),

best_spread AS (
    SELECT
        solution_id,
        if(is_test, 'test', 'train') AS split,
        avg(best_ns) / 1e9 AS mean_s,
        quantile_cont(best_ns / 1e9, [0.5, 0.8, 0.95]) AS percentiles_s
    FROM best_times
    GROUP BY solution_id, is_test
),

journeys AS (
    SELECT * FROM each_path
    UNION ALL BY NAME
    SELECT
        best_spread.*,
        least_free_flow.free_flow_s
    FROM best_spread
    INNER JOIN least_free_flow ON best_spread.solution_id = least_free_flow.solution_id
)

SELECT
    solutions.pair_id,
    solutions.hour,
    solutions.method,
    solutions.k,
    journeys.rank,
    journeys.split,
    journeys.mean_s,
    journeys.percentiles_s[1] AS p50_s,
    journeys.percentiles_s[2] AS p80_s,
    journeys.percentiles_s[3] AS p95_s,
    journeys.free_flow_s,
    (journeys.percentiles_s[3] - journeys.mean_s) / journeys.mean_s AS buffer_index,
    journeys.percentiles_s[3] / journeys.free_flow_s AS planning_time_index,
    journeys.mean_s / journeys.free_flow_s AS travel_time_index,
    coalesce(journeys.shape_index, pair_shapes.shape_index) AS shape_index
FROM journeys
INNER JOIN solutions ON journeys.solution_id = solutions.solution_id
INNER JOIN pair_shapes ON solutions.pair_id = pair_shapes.pair_id
ORDER BY journeys.solution_id ASC, journeys.rank ASC NULLS FIRST, journeys.split DESC;
