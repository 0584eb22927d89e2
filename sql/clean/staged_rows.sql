-- A format's readings, with a default for each column that it leaves out. Join keys are never null.
WITH every_column AS (
    SELECT
        null::VARCHAR AS link_id,
        null::VARCHAR AS date,
        null::VARCHAR AS time,
        null::DOUBLE AS minutes,
        null::DOUBLE AS travel_time_s,
        null::DOUBLE AS speed_kph,
        null::DOUBLE AS length_m,
        null::BOOLEAN AS is_observed,
        null::VARCHAR AS problem
    WHERE false
    UNION ALL BY NAME
    SELECT * FROM format_rows
)

SELECT
    coalesce(link_id, '') AS spelled_id,
    coalesce(date, '') AS date,
    coalesce(time, '') AS time,
    -- -1 when the format gives none, and -2 when it is unreadable.
    CASE WHEN minutes IS null THEN -1 WHEN minutes BETWEEN 0 AND 1440 THEN minutes::SMALLINT ELSE -2 END AS minutes,
    travel_time_s,
    speed_kph,
    CASE WHEN isfinite(length_m) AND length_m > 0 THEN length_m END AS length_m,
    coalesce(is_observed, true) AS is_observed,
    problem,
    $is_neighbour::BOOLEAN AS is_neighbour
FROM every_column;
