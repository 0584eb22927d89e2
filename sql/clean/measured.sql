-- The links with readings on the training days, and the time that fills an hour in which they have none.
SELECT
    links.link,
    links.link_id,
    median(hour_medians.travel_time_s) AS travel_time_s
FROM hour_medians
INNER JOIN numbered_links AS links ON hour_medians.link = links.link
GROUP BY links.link, links.link_id;
