SELECT count(*) > 0 AS has_demand
FROM demand
WHERE month = $month;
