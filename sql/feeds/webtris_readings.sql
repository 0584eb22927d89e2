-- One row per site and 15 minutes.
SELECT
    link_id,
    date,
    time,
    speed_mph * 1.609344 AS speed_kph,
    CASE WHEN volume = 0 THEN 'no_vehicles' END AS problem
FROM published;
