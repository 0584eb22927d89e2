-- The given corridors' routes, and the given pairs' most often fastest, in the order of the list.
WITH routes AS (
    SELECT
        corridors.corridor_id AS pair_id,
        corridors.name,
        TRUE AS is_corridor,
        corridors.length_m,
        (
            SELECT list(pieces.edge_id) FILTER (pieces.edge_id IS NOT NULL) FROM corridor_edges AS pieces
            WHERE pieces.month = $month AND pieces.corridor_id = corridors.corridor_id
        ) AS edge_ids,
        st_aswkb(corridors.geometry) AS wkb
    FROM corridors
    WHERE corridors.month = $month
    UNION ALL
    SELECT
        paths.pair_id,
        pairs.name,
        FALSE AS is_corridor,
        paths.length_m,
        paths.edge_ids,
        st_aswkb(paths.geometry) AS wkb
    FROM paths
    INNER JOIN pairs ON paths.month = pairs.month AND paths.pair_id = pairs.pair_id
    WHERE
        paths.month = $month AND paths.method = $method AND paths.k = $k AND list_contains($pair_ids, paths.pair_id)
    QUALIFY
        row_number() OVER (PARTITION BY paths.pair_id ORDER BY paths.win_share DESC, paths.hour ASC, paths.rank ASC) = 1
)

SELECT * REPLACE (coalesce(name, pair_id) AS name)
FROM routes
WHERE list_contains($pair_ids, pair_id)
ORDER BY list_position($pair_ids, pair_id);
