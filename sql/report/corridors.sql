SELECT
    corridor_id,
    coalesce(name, corridor_id) AS name,
    status = 'solved' AS is_solved,
    problem,
    length_m,
    measured_share,
    st_aswkb(geometry) AS wkb
FROM corridors
WHERE month = $month
ORDER BY coalesce(name, corridor_id), corridor_id;
