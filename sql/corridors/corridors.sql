WITH measured AS (
    SELECT
        corridor_edges.corridor_id,
        sum(((corridor_edges.to_m - corridor_edges.from_m) * 1e9)::BIGINT) AS length_nm,
        sum(((corridor_edges.to_m - corridor_edges.from_m) * 1e9)::BIGINT) FILTER (edges.is_measured) AS measured_nm
    FROM corridor_edges
    LEFT JOIN edges ON corridor_edges.edge_id = edges.edge_id
    GROUP BY corridor_edges.corridor_id
)

SELECT
    matched.corridor_id,
    matched.name,
    matched.status,
    matched.reason,
    matched.problem,
    matched.length_m,
    coalesce(measured.measured_nm, 0) / measured.length_nm AS measured_share,
    matched.offset_m,
    st_geomfromwkb(matched.wkb) AS geometry
FROM matched_corridors AS matched
LEFT JOIN measured ON matched.corridor_id = measured.corridor_id
ORDER BY matched.corridor_id;
