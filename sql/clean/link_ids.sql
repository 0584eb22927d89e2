SELECT link_id FROM numbered_links
ORDER BY link;
