-- The least reliable first. A month of format 1 has no is_thin.
-- @road: As in link_days.
-- @p95_over_p50: The 95th percentile over the median, in the link's worst period.
SELECT
    link_reliability.link_id,
    link_roads.road,
    link_reliability.lottr,
    link_reliability.tttr AS p95_over_p50,
    link_reliability.observations,
    link_reliability.is_thin
FROM link_reliability
LEFT JOIN link_roads ON link_reliability.link_id = link_roads.link_id
WHERE link_reliability.month = $month AND link_reliability.lottr IS NOT NULL
ORDER BY link_reliability.lottr DESC, link_reliability.link_id ASC;
