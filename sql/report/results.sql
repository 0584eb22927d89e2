SELECT
    pair_id,
    hour,
    mean_error_s,
    observed_share
FROM errors
WHERE month = $month AND method = $method AND k = $k AND split = $split AND list_contains($pair_ids, pair_id);
