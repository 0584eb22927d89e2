SELECT DISTINCT date FROM clock
WHERE slot IN (SELECT DISTINCT cells.slot FROM cells)
ORDER BY date;
