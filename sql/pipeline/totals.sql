SELECT
    (SELECT count(*) FILTER (pairs.month = $month) FROM pairs) AS pairs,
    (SELECT count(*) FILTER (pairs.status = 'solved' AND pairs.month = $month) FROM pairs) AS solved_pairs,
    (
        SELECT avg(paths.measured_share) FROM paths
        WHERE paths.month = $month
    ) AS measured_share,
    count(*) AS test_instants,
    count(*) FILTER (instants.is_outage) AS test_outages
FROM instants
WHERE instants.month = $month AND instants.split = 'test';
