SELECT DISTINCT date FROM month_instants
WHERE list_contains($slots::SMALLINT[], slot)
ORDER BY date;
