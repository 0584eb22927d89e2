-- A reading that several polls brought counts once. One whose value the feed revised is kept both ways.
SELECT DISTINCT * -- noqa: AM04
FROM read_parquet($files, union_by_name = true, hive_partitioning = false)
WHERE time >= $start AND time < $end
ORDER BY ALL;
