WITH ends AS (
    SELECT
        *,
        coalesce(ST_StartPoint(geometry), ST_PointOnSurface(geometry)) AS from_point,
        coalesce(ST_EndPoint(geometry), ST_PointOnSurface(geometry)) AS to_point
    FROM feed_links
)

SELECT
    outcomes.link_id,
    if(outcomes.reason IS NULL, 'matched', 'unmatched') AS status,
    outcomes.reason,
    round(outcomes.confidence, 3) AS confidence,
    if(outcomes.reason IS NULL, outcomes.matched_length_m, NULL)::DOUBLE AS matched_length_m,
    ends.length_m::DOUBLE AS published_length_m,
    if(outcomes.reason IS NULL, round(outcomes.offset_m, 1), NULL) AS offset_m,
    ends.road::VARCHAR AS road,
    ST_X(ends.from_point) AS from_lon,
    ST_Y(ends.from_point) AS from_lat,
    ST_X(ends.to_point) AS to_lon,
    ST_Y(ends.to_point) AS to_lat,
    ST_GeomFromWKB(if(outcomes.reason IS NULL, outcomes.wkb, NULL)) AS geometry
FROM outcomes
INNER JOIN ends ON outcomes.link_id = ends.link_id
ORDER BY outcomes.link_id;
