-- A poll's distinct dates and times, as `clean/spelled_times.sql` takes a month's.
SELECT
    split_part(spelling, chr(31), 1) AS date,
    split_part(spelling, chr(31), 2) AS time,
    -1 AS minutes,
    false AS is_neighbour
FROM spellings_given;
