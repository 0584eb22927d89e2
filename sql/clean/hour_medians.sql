SELECT
    cells.link,
    $hour::TINYINT AS hour,
    median(cells.travel_time_s) AS travel_time_s
FROM hour_cells AS cells
INNER JOIN clock ON cells.slot = clock.slot
WHERE clock.is_training
GROUP BY cells.link;
