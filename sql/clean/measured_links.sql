SELECT link_id FROM measured
ORDER BY link_id;
