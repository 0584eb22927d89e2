-- One row per matched link, with its reliability and the delay that it adds to the journeys on working days.
-- With demand, that is the delay to its trips.
SELECT
    link_matches.month,
    link_matches.link_id,
    link_roads.road,
    round(link_matches.matched_length_m) AS length_m,
    round(link_matches.confidence, 2) AS match_confidence,
    link_reliability.lottr,
    link_reliability.observations,
    link_reliability.is_thin,
    round(coalesce(3600 * delays.delay_hours / nullif(delays.vehicles, 0), delays.mean_delay_s), 1)
        AS working_mean_delay_s,
    round(delays.delay_share, 4) AS working_delay_share,
    link_matches.geometry
FROM link_matches
INNER JOIN link_roads ON link_matches.link_id = link_roads.link_id
LEFT JOIN link_reliability ON link_matches.link_id = link_reliability.link_id AND link_reliability.month = $month
LEFT JOIN bottlenecks($first_date, $last_date) AS delays ON link_matches.link_id = delays.link_id
WHERE link_matches.month = $month AND link_matches.status = 'matched'
ORDER BY link_matches.link_id;
