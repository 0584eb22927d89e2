-- Whole seconds, in the order of `departures`. A row with no rank is of the best of the paths.
SELECT
    pair_id,
    hour,
    rank,
    -- Sorting each list takes a fraction of the time of an ordered aggregate.
    list_select(list(round(driven_s)::INTEGER), list_grade_up(list(instant))) AS times_s
FROM journey_times
WHERE month = $month AND list_contains($pair_ids, pair_id)
GROUP BY pair_id, hour, rank
ORDER BY pair_id, hour, rank;
