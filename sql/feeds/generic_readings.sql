SELECT
    link_id,
    date,
    time,
    travel_time_s,
    coalesce(speed_kph, speed_mph * 1.609344) AS speed_kph,
    CASE WHEN samples = 0 THEN 'no_vehicles' END AS problem
FROM published;
