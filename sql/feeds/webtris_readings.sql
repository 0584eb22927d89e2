-- One row per site and 15 minutes. Our client adds the site's id; a report saved by hand has only its description.
SELECT
    coalesce(link_id, site_name) AS link_id,
    date,
    time,
    speed_mph * 1.609344 AS speed_kph,
    CASE WHEN volume = 0 THEN 'no_samples' END AS problem
FROM published;
