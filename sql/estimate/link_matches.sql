-- Where a feed gives both speed and time, their product checks the route's length.
WITH checked AS (
    SELECT
        matches.*,
        measured_links.implied_length_m,
        matches.status = 'matched' AND measured_links.link_id IS NOT NULL AS is_measured,
        matches.matched_length_m / measured_links.implied_length_m AS ratio,
        least(ratio, 1 / ratio) AS agreement,
        agreement < 0.87 AND abs(measured_links.implied_length_m - matches.matched_length_m) > 50 AS disagrees
    FROM conflated_link_matches AS matches
    LEFT JOIN measured_links ON matches.link_id = measured_links.link_id
)

SELECT
    link_id,
    status,
    reason,
    if(disagrees, round(confidence * agreement ** 3, 3), confidence) AS confidence,
    matched_length_m,
    if(disagrees, implied_length_m, coalesce(published_length_m, implied_length_m)) AS published_length_m,
    offset_m,
    road,
    from_lon,
    from_lat,
    to_lon,
    to_lat,
    is_measured,
    geometry
FROM checked
ORDER BY link_id;
