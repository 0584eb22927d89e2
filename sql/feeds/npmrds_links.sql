SELECT
    link_id,
    road,
    miles * 1609.344 AS length_m,
    from_lon AS from_x,
    from_lat AS from_y,
    to_lon AS to_x,
    to_lat AS to_y,
    timezone_name AS timezone,
    -- An export that spans two editions of the network lists a segment once for each.
    epoch(coalesce(try_cast(active_start_date AS TIMESTAMP), try_strptime(active_start_date, '%m/%d/%Y %H:%M')))
        AS version
FROM published;
