-- The corridors' pieces, numbered by stretch. A new stretch starts where the measured links over the road change. One
-- of under 50 m, where two links' ends just miss or overlap, joins its neighbour: its own speed would mean nothing.
WITH covers AS (
    SELECT
        edge_id,
        list_sort(list(DISTINCT link_id)) AS link_ids
    FROM link_edges
    WHERE is_measured AND edge_id IN (SELECT corridor_edges.edge_id FROM corridor_edges)
    GROUP BY edge_id
),

covered AS (
    SELECT
        pieces.*,
        ((pieces.to_m - pieces.from_m) * 1e9)::BIGINT AS length_nm,
        covers.link_ids IS NOT NULL AS has_link,
        coalesce(covers.link_ids, []) AS links,
        pieces.seq = 0 OR links != lag(links) OVER (ORDER BY pieces.corridor_id, pieces.seq) AS is_new_cover
    FROM corridor_edges AS pieces
    LEFT JOIN covers ON pieces.edge_id = covers.edge_id
),

runs AS (
    SELECT
        *,
        sum(is_new_cover::INTEGER) OVER (ORDER BY corridor_id, seq) AS run
    FROM covered
),

marked AS (
    SELECT
        *,
        seq = 0 OR (is_new_cover AND from_m >= 50 AND sum(length_nm) OVER (PARTITION BY run) >= 50e9) AS is_new_stretch
    FROM runs
),

numbered AS (
    SELECT
        *,
        sum(is_new_stretch::INTEGER) OVER (ORDER BY corridor_id, seq) AS stretch
    FROM marked
),

named AS (
    SELECT
        *,
        sum(length_nm) OVER (PARTITION BY stretch, road) AS on_road_nm
    FROM numbered
)

SELECT
    corridor_id,
    seq = 0 AS is_first,
    is_new_stretch,
    edge_id,
    coalesce(edge_share, 1) AS edge_share,
    from_m,
    to_m,
    speed_limit_time_s,
    sum(if(has_link, length_nm, -length_nm)) OVER (PARTITION BY stretch) >= 0 AS is_measured,
    first(road) OVER (PARTITION BY stretch ORDER BY road IS NULL ASC, on_road_nm DESC, road ASC) AS stretch_road
FROM named
ORDER BY corridor_id, seq;
