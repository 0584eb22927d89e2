SELECT
    * EXCLUDE (geometry), -- noqa: AM04
    link_id IN (SELECT measured_links.link_id FROM measured_links) AS is_measured,
    geometry
FROM conflated_link_matches
ORDER BY link_id;
