SELECT
    link_id,
    -- A link that turns into another street is on no one road.
    CASE WHEN from_street = to_street THEN from_street END AS road,
    length_m,
    from_lon AS from_x,
    from_lat AS from_y,
    to_lon AS to_x,
    to_lat AS to_y
FROM published;
