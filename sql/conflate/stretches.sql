-- Stretches of road as `link_matches`. They are the map's own, so each matches exactly.
WITH lines AS (
    SELECT
        *,
        st_geomfromwkb(wkb) AS geometry
    FROM outcomes
)

SELECT
    lines.link_id,
    'matched' AS status,
    null::VARCHAR AS reason,
    1::DOUBLE AS confidence,
    lines.matched_length_m,
    null::DOUBLE AS published_length_m,
    0::DOUBLE AS offset_m,
    coalesce(edges.name, edges.ref) AS road,
    st_x(st_startpoint(lines.geometry)) AS from_lon,
    st_y(st_startpoint(lines.geometry)) AS from_lat,
    st_x(st_endpoint(lines.geometry)) AS to_lon,
    st_y(st_endpoint(lines.geometry)) AS to_lat,
    lines.geometry
FROM lines
INNER JOIN edges ON lines.first_edge = edges.edge_id
ORDER BY lines.link_id;
