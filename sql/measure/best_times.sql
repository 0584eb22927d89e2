-- One row per solution and instant: the best of its k paths, and by how much that trails the fastest path.
-- Whole nanoseconds add up to the same sum in any order, and make equal times tie.
WITH slot_times AS (
    SELECT
        slots.solution_id,
        slots.slot,
        route_times.split = 'test' AS is_test,
        generate_subscripts(route_times.times_s, 1) AS position,
        (unnest(route_times.times_s) * 1e9)::BIGINT AS time_ns
    FROM slots
    INNER JOIN route_times
        ON
            slots.pair_id = route_times.pair_id
            AND slots.hour = route_times.hour
            AND slots.route_id = route_times.route_id
),

best AS (
    SELECT
        solution_id,
        is_test,
        position,
        -- One minimum finds both the time and the first slot that has it, since k is below 64.
        min(time_ns * 64 + slot) AS packed
    FROM slot_times
    GROUP BY solution_id, is_test, position
),

fastest_times AS (
    SELECT
        solutions.solution_id,
        solutions.hour,
        fastest.split = 'test' AS is_test,
        generate_subscripts(fastest.times_s, 1) AS position,
        (unnest(fastest.times_s) * 1e9)::BIGINT AS time_ns
    FROM solutions
    INNER JOIN fastest ON solutions.pair_id = fastest.pair_id AND solutions.hour = fastest.hour
)

SELECT
    best.solution_id,
    best.is_test,
    window_columns.date,
    best.packed % 64 AS slot,
    best.packed // 64 AS best_ns,
    fastest_times.time_ns AS fastest_ns,
    greatest(best.packed // 64 - fastest_times.time_ns, 0) AS error_ns
FROM best
INNER JOIN fastest_times
    ON
        best.solution_id = fastest_times.solution_id
        AND best.is_test = fastest_times.is_test
        AND best.position = fastest_times.position
INNER JOIN window_columns
    ON
        fastest_times.hour = window_columns.hour
        AND best.is_test = (window_columns.split = 'test')
        AND best.position = window_columns.column_index + 1;
