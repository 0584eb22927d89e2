SELECT
    problem,
    day,
    vehicle,
    count(*) AS fixes,
    min(moment_s) AS first_s,
    max(moment_s) AS last_s,
    count_if(abs(lon) <= 90 AND abs(lat) <= 180) AS fit_if_swapped
FROM judged
GROUP BY problem, day, vehicle;
