-- One row: how much a file of one month's link times has that was measured.
SELECT
    count(*) AS readings,
    count(DISTINCT timezone($timezone, instant)::DATE) AS days
FROM read_parquet($path, hive_partitioning = false)
WHERE is_observed;
