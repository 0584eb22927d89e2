-- All fixes are in one zone, where a feed's links may each have their own.
SELECT
    0 AS zone,
    $traffic_timezone::VARCHAR AS timezone;
