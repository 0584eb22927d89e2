SELECT DISTINCT date FROM clock
WHERE slot IN (SELECT cells.slot FROM cells)
ORDER BY date;
