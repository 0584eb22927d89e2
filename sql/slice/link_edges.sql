-- A link counts this month only if it has readings on the training days.
SELECT
    link_id,
    seq,
    edge_id,
    from_fraction,
    to_fraction,
    time_share,
    link_id IN (SELECT measured_links.link_id FROM measured_links) AS is_measured
FROM conflated_link_edges
ORDER BY link_id, seq;
