-- The corridors' pieces, with what the map says of their roads. Main roads go by their numbers.
SELECT
    pieces.corridor_id,
    pieces.seq,
    pieces.uncut_edge_id,
    pieces.from_share,
    pieces.to_share,
    if(
        regexp_matches(map_roads.highway, '^(motorway|trunk)'),
        coalesce(map_roads.ref, map_roads.name),
        coalesce(map_roads.name, map_roads.ref)
    ) AS road,
    pieces.length_m,
    pieces.length_m / map_roads.speed_kph * 3.6 AS speed_limit_time_s
FROM cut_courses AS pieces
INNER JOIN roads ON pieces.road = roads.road
INNER JOIN map_roads ON roads.road_id = map_roads.road_id
ORDER BY pieces.corridor_id, pieces.seq;
