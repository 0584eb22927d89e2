SELECT
    row_number() OVER (ORDER BY pair_id, hour, method, k)::INTEGER AS solution_id,
    *
FROM solved_solutions;
