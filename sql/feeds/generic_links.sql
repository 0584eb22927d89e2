SELECT
    link_id,
    road,
    length_m,
    from_lon AS from_x,
    from_lat AS from_y,
    to_lon AS to_x,
    to_lat AS to_y,
    geometry AS line
FROM published;
