SELECT
    link_id,
    time,
    travel_time_s,
    -- Such a row only repeats the last value.
    CASE WHEN samples = 0 THEN 'no_vehicles' END AS problem
FROM published;
