SELECT
    outcome,
    count(*) AS instants
FROM coverage
WHERE list_contains($hours::TINYINT[], hour)
GROUP BY outcome;
