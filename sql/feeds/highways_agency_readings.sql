SELECT
    link_id,
    date,
    CASE WHEN period BETWEEN 0 AND 95 AND period = floor(period) THEN period * 15 ELSE 'NaN' END AS minutes,
    travel_time_s,
    length_km * 1000 AS length_m,
    -- Qualities 3 and 4 are the publisher's own in-fill.
    coalesce(data_quality IN (1, 2), false) AS is_observed,
    CASE WHEN data_quality = 5 THEN 'publisher_has_no_data' END AS problem
FROM published;
