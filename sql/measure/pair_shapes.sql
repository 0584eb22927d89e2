SELECT
    pair_id,
    st_aswkb(geometry) AS wkb,
    (row_number() OVER (ORDER BY pair_id) - 1)::INTEGER AS shape_index
FROM pairs
WHERE pair_id IN (SELECT solutions.pair_id FROM solutions)
ORDER BY pair_id;
