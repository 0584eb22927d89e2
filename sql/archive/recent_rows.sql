-- Some polls' rows as `clean/staged_rows.sql` takes a format's. Of a compacted day, only the last hour is wanted.
SELECT DISTINCT * REPLACE (strftime(time, '%Y-%m-%dT%H:%M:%SZ') AS time)
FROM read_parquet($files, union_by_name = true, hive_partitioning = false)
WHERE time >= (
    SELECT max(polls.time) - INTERVAL 1 HOUR
    FROM read_parquet($files, union_by_name = true, hive_partitioning = false) AS polls -- noqa: RF02
);
