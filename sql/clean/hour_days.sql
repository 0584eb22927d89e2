SELECT DISTINCT date FROM clock
WHERE slot IN (SELECT hour_cells.slot FROM hour_cells);
