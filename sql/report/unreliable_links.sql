SELECT
    link_reliability.link_id,
    link_roads.road,
    link_reliability.lottr,
    link_reliability.tttr,
    link_reliability.observations
FROM link_reliability
LEFT JOIN link_roads ON link_reliability.link_id = link_roads.link_id
WHERE link_reliability.month = $month AND link_reliability.lottr IS NOT NULL
ORDER BY link_reliability.lottr DESC, link_reliability.link_id ASC
LIMIT $most;
