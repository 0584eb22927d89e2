-- The corridors' pieces on the month's edges, which are the conflation's cut where pairs end on them. A cut edge's
-- parts are numbered in driving order. Whole nanometres add up to the same sum in any order.
WITH cut AS (
    SELECT
        edge_id,
        uncut_edge_id,
        sum((length_m * 1e9)::BIGINT) OVER (PARTITION BY uncut_edge_id) AS whole_nm,
        sum((length_m * 1e9)::BIGINT) OVER (PARTITION BY uncut_edge_id ORDER BY edge_id) AS end_nm,
        end_nm / whole_nm AS to_share,
        (end_nm - (length_m * 1e9)::BIGINT) / whole_nm AS from_share
    FROM edges
    WHERE uncut_edge_id IN (SELECT corridor_pieces.uncut_edge_id FROM corridor_pieces)
),

driven AS (
    SELECT
        pieces.corridor_id,
        pieces.seq,
        pieces.road,
        pieces.speed_limit_time_s,
        cut.edge_id,
        least(pieces.to_share, cut.to_share) - greatest(pieces.from_share, cut.from_share) AS overlap,
        overlap / (cut.to_share - cut.from_share) AS edge_share,
        coalesce(overlap / (pieces.to_share - pieces.from_share), 1) AS piece_share,
        (pieces.length_m * piece_share * 1e9)::BIGINT AS length_nm
    FROM corridor_pieces AS pieces
    LEFT JOIN cut
        ON
            pieces.uncut_edge_id = cut.uncut_edge_id
            AND pieces.from_share < cut.to_share
            AND pieces.to_share > cut.from_share
)

SELECT
    corridor_id,
    (row_number() OVER along - 1)::INTEGER AS seq,
    edge_id,
    edge_share,
    road,
    (sum(length_nm) OVER along - length_nm) / 1e9 AS from_m,
    sum(length_nm) OVER along / 1e9 AS to_m,
    speed_limit_time_s * piece_share AS speed_limit_time_s
FROM driven
WHERE length_nm > 0
WINDOW along AS (PARTITION BY corridor_id ORDER BY driven.seq, edge_id)
ORDER BY corridor_id, seq;
