-- The links that most need a look come first: those that the page lists, then unmatched, then doubtful, then well read.
WITH quarter_hours AS (
    SELECT count(DISTINCT instant) AS in_month FROM link_times
    WHERE month = $month
)

SELECT
    link_matches.link_id,
    link_roads.road,
    link_matches.status,
    link_matches.reason,
    link_matches.confidence,
    link_matches.matched_length_m,
    link_matches.published_length_m,
    link_matches.from_lon,
    link_matches.from_lat,
    link_matches.to_lon,
    link_matches.to_lat,
    if(link_reliability.is_thin, NULL, link_reliability.lottr) AS lottr,
    coalesce(link_reliability.observations, 0) / quarter_hours.in_month AS coverage,
    st_aswkb(link_matches.geometry) AS wkb
FROM link_matches
CROSS JOIN quarter_hours
INNER JOIN link_roads ON link_matches.link_id = link_roads.link_id
LEFT JOIN link_reliability ON link_matches.link_id = link_reliability.link_id AND link_reliability.month = $month
WHERE link_matches.month = $month
ORDER BY
    list_contains($listed::VARCHAR[], link_matches.link_id) DESC,
    link_matches.status DESC,
    link_matches.confidence ASC,
    coverage DESC,
    link_matches.link_id ASC
LIMIT $most;
