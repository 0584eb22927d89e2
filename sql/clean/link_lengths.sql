-- Every listed link, with the length that the publisher timed if the readings give it away.
SELECT
    links.link_id,
    max(timed_ids.implied_length_m) AS implied_length_m
FROM numbered_links AS links
LEFT JOIN link_timing AS timed_ids ON links.link = timed_ids.link
GROUP BY links.link_id
ORDER BY links.link_id;
