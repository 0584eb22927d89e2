-- Which journeys need the most slack, even with k paths to choose from? Each pair at its worst hour, latest month.
WITH latest AS (
    SELECT month FROM runs
    ORDER BY month DESC LIMIT 1
)

SELECT
    pair_id,
    name,
    k,
    hour,
    round(mean_s) AS mean_s,
    round(p95_s) AS p95_s,
    round(buffer_index, 3) AS buffer_index,
    round(one_path_buffer_index, 3) AS one_path_buffer_index
FROM pair_reliability
WHERE month = (SELECT latest.month FROM latest) AND method = 'exact' AND split = 'test'
QUALIFY row_number() OVER (PARTITION BY pair_id ORDER BY k DESC, buffer_index DESC, hour ASC) = 1
ORDER BY buffer_index DESC, pair_id ASC
LIMIT 10;
