SELECT
    solutions.pair_id,
    solutions.hour,
    solutions.method,
    solutions.k,
    ranked.rank,
    routes.edge_ids,
    routes.length_m,
    list_avg(route_times.times_s) AS mean_time_s,
    ranked.win_share,
    ranked.test_win_share,
    routes.measured_share,
    ranked.is_spare,
    routes.shape_index
FROM ranked
INNER JOIN solutions ON ranked.solution_id = solutions.solution_id
INNER JOIN routes ON ranked.pair_id = routes.pair_id AND ranked.route_id = routes.route_id
INNER JOIN route_times
    ON
        ranked.pair_id = route_times.pair_id
        AND ranked.hour = route_times.hour
        AND ranked.route_id = route_times.route_id
WHERE route_times.split = 'train'
ORDER BY solutions.solution_id, ranked.rank;
