SELECT
    (SELECT count(*) FROM pairs) AS pairs,
    (SELECT count(*) FILTER (pairs.status = 'solved') FROM pairs) AS solved_pairs,
    (SELECT avg(paths.measured_share) FROM paths) AS measured_share,
    count(*) AS test_instants,
    count(*) FILTER (instants.is_outage) AS test_outages
FROM instants
WHERE instants.split = 'test';
