SELECT
    link_id,
    time,
    coalesce(travel_time_s, travel_time_minutes * 60) AS travel_time_s,
    speed_mph * 1.609344 AS speed_kph
FROM published;
