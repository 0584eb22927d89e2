-- The quarter hours, numbered from $start, that a reading is dated in or lasts into.
WITH moments AS (
    SELECT DISTINCT epoch(time) - epoch($start::TIMESTAMPTZ) AS after_s
    FROM read_parquet($files, union_by_name = true, hive_partitioning = false)
),

spans AS (
    SELECT unnest(range(floor(after_s / 900)::BIGINT, floor((after_s + $step_s * 0.99) / 900)::BIGINT + 1)) AS quarter
    FROM moments
)

SELECT DISTINCT quarter
FROM spans
WHERE quarter >= 0 AND quarter * 900 < epoch($end::TIMESTAMPTZ) - epoch($start::TIMESTAMPTZ);
