-- The windows' columns. Hours that are not solved keep their training instants, for spare paths and free-flow times.
SELECT
    hour,
    split,
    date,
    instant,
    observed_share,
    is_outage,
    list_contains($hours::TINYINT[], hour) AS is_solved,
    (row_number() OVER (PARTITION BY hour, split ORDER BY instant) - 1)::INTEGER AS column_index
FROM coverage
WHERE outcome IN ('kept', 'outage_filled') AND (split = 'train' OR list_contains($hours::TINYINT[], hour))
ORDER BY hour, instant;
