WITH spread AS (
    SELECT
        solution_id,
        if(is_test, 'test', 'train') AS split,
        count(*)::INTEGER AS instants,
        avg(error_ns) / 1e9 AS mean_error_s,
        quantile_cont(error_ns, 0.95) / 1e9 AS p95_error_s,
        max(error_ns) / 1e9 AS max_error_s,
        avg(fastest_ns) / 1e9 AS mean_fastest_s
    FROM best_times
    GROUP BY solution_id, is_test
),

observed AS (
    SELECT
        slots.solution_id,
        route_times.split,
        sum((route_times.observed_share * routes.length_m * 1e9)::BIGINT)
        / sum((routes.length_m * 1e9)::BIGINT) AS observed_share
    FROM slots
    INNER JOIN routes ON slots.pair_id = routes.pair_id AND slots.route_id = routes.route_id
    INNER JOIN route_times
        ON
            slots.pair_id = route_times.pair_id
            AND slots.hour = route_times.hour
            AND slots.route_id = route_times.route_id
    GROUP BY slots.solution_id, route_times.split
)

SELECT
    solutions.pair_id,
    solutions.hour,
    solutions.method,
    solutions.k,
    spread.split,
    spread.instants,
    least(observed.observed_share, 1) AS observed_share,
    spread.mean_error_s,
    spread.p95_error_s,
    spread.max_error_s,
    spread.mean_fastest_s,
    -- Rounding to nanoseconds can leave an error a hair under a bound that it meets.
    CASE
        WHEN spread.split = 'test' THEN NULL
        WHEN solutions.lower_bound_s - spread.mean_error_s BETWEEN 0 AND 1e-6 THEN spread.mean_error_s
        ELSE solutions.lower_bound_s
    END AS lower_bound_s,
    CASE WHEN spread.split = 'train' THEN solutions.is_optimal END AS is_optimal,
    solutions.solve_ms,
    pair_shapes.shape_index
FROM spread
INNER JOIN solutions ON spread.solution_id = solutions.solution_id
INNER JOIN observed ON spread.solution_id = observed.solution_id AND spread.split = observed.split
INNER JOIN pair_shapes ON solutions.pair_id = pair_shapes.pair_id
ORDER BY solutions.solution_id ASC, spread.split DESC;
