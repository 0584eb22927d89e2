-- An archive has only the columns that its feed has filled.
WITH readings AS (
    SELECT DISTINCT *
    FROM read_parquet($files, union_by_name = true, hive_partitioning = false)
    WHERE time >= $start AND time < $end
    UNION ALL BY NAME
    SELECT null::DOUBLE AS travel_time_s
    WHERE false
)

SELECT
    count(DISTINCT link_id) AS links,
    count(*) AS readings,
    count(*) FILTER (coalesce(greatest(*COLUMNS('^(travel_time|speed)_')), 0) <= 0) AS missing_readings
FROM readings;
