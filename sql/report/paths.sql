SELECT
    pair_id,
    hour,
    rank,
    edge_ids,
    label,
    round(length_m) AS length_m,
    win_share,
    is_spare
FROM paths
WHERE month = $month AND method = $method AND k = $k AND list_contains($pair_ids, pair_id)
ORDER BY pair_id, hour, rank;
