SELECT
    pair_id,
    hour,
    day_type,
    trips
FROM demand
WHERE month = $month;
