SELECT
    link_id,
    date,
    time,
    travel_time_s,
    length_m,
    -- The index counts the period's minutes that had a measurement.
    quality_index IS DISTINCT FROM 0 AS is_observed
FROM published;
