SELECT
    link_id,
    -- As in "A1(M) between ...".
    regexp_extract(description, '^[ABM]\d+(\(M\)|M\b)?') AS road,
    from_x,
    from_y,
    to_x,
    to_y
FROM published;
