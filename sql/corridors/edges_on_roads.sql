SELECT
    edge_roads.road,
    list({ 'edge_id': edge_roads.edge_id, 'from_m': edge_roads.from_m, 'to_m': edge_roads.to_m }) AS edges
FROM edge_roads
INNER JOIN driven_roads ON edge_roads.road = driven_roads.road
GROUP BY edge_roads.road;
