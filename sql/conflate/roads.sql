-- The map's roads, numbered from 0.
SELECT
    row_number() OVER (ORDER BY road_id) - 1 AS road,
    road_id,
    from_node,
    to_node,
    hash(ST_AsWKB(geometry)) AS shape,
    hash(ST_AsWKB(ST_Reverse(geometry))) AS reversed_shape
FROM map_roads;
