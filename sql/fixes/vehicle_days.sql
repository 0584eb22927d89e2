-- Vehicles get numbers in the order of their hashes. A day's vehicles are dealt into parts that fit in memory, each of
-- which is numbered by its day and its place in that day, so that no other day has any say in it.
SELECT
    day,
    vehicle,
    (dense_rank() OVER (ORDER BY vehicle) - 1)::INTEGER AS vehicle_number,
    (day * 100000 + (sum(fixes) OVER (PARTITION BY day ORDER BY vehicle) - fixes) // $part_fixes)::INTEGER AS part
FROM tallies
WHERE problem IS null;
