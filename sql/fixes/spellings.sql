-- The timestamps, as the queries that read a feed's dates expect them.
SELECT DISTINCT
    date,
    time,
    -1::SMALLINT AS minutes,
    false AS is_neighbour
FROM staged_fixes
WHERE epoch_s IS null;
