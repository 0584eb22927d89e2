-- The month's 15-minute instants, with their local date and time. `slot` counts them from 0.
WITH instants AS (
    SELECT
        range::SMALLINT AS slot,
        to_timestamp($start_s + range * 900) AS instant,
        timezone($timezone, instant) AS local_time
    FROM range(($end_s - $start_s) // 900)
)

SELECT
    slot,
    instant,
    local_time::DATE AS date,
    hour(local_time)::TINYINT AS hour,
    list_contains($train_dates::DATE[], local_time::DATE) AS is_training
FROM instants;
