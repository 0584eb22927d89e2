SELECT
    link_id,
    status,
    reason,
    confidence,
    matched_length_m,
    published_length_m,
    offset_m,
    road,
    from_lon,
    from_lat,
    to_lon,
    to_lat,
    status = 'matched' AND link_id IN (SELECT measured_links.link_id FROM measured_links) AS is_measured,
    geometry
FROM conflated_link_matches
ORDER BY link_id;
