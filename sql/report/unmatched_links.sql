SELECT
    reason,
    count(*) AS links,
    min(link_id, $most) AS link_ids
FROM link_matches
WHERE month = $month AND status = 'unmatched'
GROUP BY reason
ORDER BY links DESC, reason ASC;
