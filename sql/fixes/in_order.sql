-- Every column takes part, so that the order of a file's rows decides nothing.
SELECT
    vehicle,
    trip,
    time_s,
    lon,
    lat,
    is_in_service
FROM part
ORDER BY vehicle, trip, time_s, is_in_service, lon, lat;
