-- A format's readings, with a default for each column that it leaves out. Join keys are never null.
WITH every_column AS (
    SELECT
        null::VARCHAR AS link_id,
        null::VARCHAR AS osm_from_node,
        null::VARCHAR AS osm_to_node,
        null::VARCHAR AS date,
        null::VARCHAR AS time,
        null::DOUBLE AS minutes,
        null::DOUBLE AS travel_time_s,
        null::DOUBLE AS travel_time_minutes,
        null::DOUBLE AS speed_kph,
        null::DOUBLE AS speed_mph,
        null::DOUBLE AS speed_mps,
        null::DOUBLE AS speed_low_kph,
        null::DOUBLE AS speed_high_kph,
        null::DOUBLE AS length_m,
        null::DOUBLE AS samples,
        null::DOUBLE AS is_observed,
        null::DOUBLE AS is_imputed,
        null::DOUBLE AS observed_percent,
        null::VARCHAR AS problem
    WHERE false
    UNION ALL BY NAME
    SELECT * FROM format_rows
),

marked AS (
    SELECT
        *,
        -- A score stored in four bytes is a little under what was typed.
        coalesce(
            is_observed + 1e-6 < coalesce($min_confidence::DOUBLE, 0.7) OR is_imputed = 1 OR observed_percent <= 0,
            false
        ) AS is_in_fill,
        -- The top band has no upper bound, or one such as 999.
        if(speed_high_kph BETWEEN speed_low_kph AND 200, (speed_low_kph + speed_high_kph) / 2, speed_low_kph)
            AS band_kph
    FROM every_column
)

SELECT
    coalesce(link_id, regexp_replace(osm_from_node || '-' || osm_to_node, '[.,]0+\b', '', 'g'), '') AS spelled_id,
    coalesce(date, '') AS date,
    coalesce(time, '') AS time,
    -- -1 when the format gives none, and -2 when it is unreadable.
    CASE WHEN minutes IS null THEN -1 WHEN minutes BETWEEN 0 AND 1440 THEN minutes::SMALLINT ELSE -2 END AS minutes,
    coalesce(travel_time_s, travel_time_minutes * 60) AS travel_time_s,
    coalesce(speed_kph, speed_mph * 1.609344, speed_mps * 3.6, band_kph) AS speed_kph,
    CASE WHEN isfinite(samples) THEN least(greatest(samples, 1), 1e6)::INTEGER END AS samples,
    CASE WHEN isfinite(length_m) AND length_m > 0 THEN length_m END AS length_m,
    NOT is_in_fill AS is_observed,
    CASE
        WHEN problem IS NOT null THEN problem
        WHEN isnan(is_observed) OR isnan(is_imputed) OR isnan(observed_percent) THEN 'unreadable_mark'
        WHEN is_observed > 1 AND $min_confidence::DOUBLE IS null THEN 'unreadable_mark'
        -- A row that is marked as imputed has no vehicles either, and is kept as the publisher's in-fill.
        WHEN samples = 0 AND NOT is_in_fill THEN 'no_vehicles'
    END AS problem,
    $is_neighbour::BOOLEAN AS is_neighbour
FROM marked;
