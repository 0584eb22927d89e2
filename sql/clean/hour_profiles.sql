-- Each link's observed times in each local hour, which is all that the checks of units and zones need.
SELECT
    link_id,
    hour,
    count(*) AS instants,
    round(avg(travel_time_s), 3) AS mean_s,
    min(travel_time_s) AS least_s,
    max(travel_time_s) AS most_s
FROM readings
WHERE is_observed
GROUP BY link_id, hour
ORDER BY link_id, hour;
