SELECT
    paths.pair_id,
    paths.hour,
    paths.edge_ids,
    paths.length_m,
    paths.win_share,
    paths.test_win_share,
    paths.measured_share,
    paths.is_spare,
    reliability.mean_s,
    reliability.p95_s
FROM paths
LEFT JOIN reliability
    ON
        paths.pair_id = reliability.pair_id
        AND paths.hour = reliability.hour
        AND paths.rank = reliability.rank
        AND reliability.month = $month
        AND reliability.method = $method
        AND reliability.k = $k
        AND reliability.split = $split
WHERE paths.month = $month AND paths.method = $method AND paths.k = $k AND list_contains($pair_ids, paths.pair_id)
ORDER BY paths.pair_id, paths.hour, paths.rank;
