SELECT
    steps.link_id,
    steps.seq,
    steps.edge_id,
    steps.from_fraction,
    steps.to_fraction,
    steps.time_share,
    steps.link_id IN (SELECT measured_links.link_id FROM measured_links) AS is_measured,
    fitted.factor,
    fitted.weight
FROM shared_link_edges AS steps
LEFT JOIN fitted_steps AS fitted ON steps.link_id = fitted.link_id AND steps.seq = fitted.seq
ORDER BY steps.link_id, steps.seq;
