SELECT
    row_number() OVER (ORDER BY pair_id, hour, method, k)::INTEGER AS solution_id,
    pair_id,
    hour,
    method,
    k,
    lower_bound_s,
    is_optimal,
    solve_ms,
    route_ids,
    is_spare
FROM solved_solutions;
