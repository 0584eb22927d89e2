SELECT
    vehicle_days.part,
    vehicle_days.vehicle_number AS vehicle,
    judged.trip,
    judged.moment_s - $start_s AS time_s,
    judged.lon,
    judged.lat,
    judged.is_in_service
FROM judged
INNER JOIN vehicle_days ON judged.day = vehicle_days.day AND judged.vehicle = vehicle_days.vehicle
WHERE judged.problem IS null;
