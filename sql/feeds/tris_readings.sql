SELECT
    link_id,
    date,
    time,
    travel_time_s,
    length_m,
    -- The publisher has no confidence at all in a time of quality 0.
    coalesce(quality_index != 0, true) AS is_observed
FROM published;
