-- A segment's speed is its length over our time for it. Where links cover only a part, the rest takes an unmeasured
-- road's pace, and one that is under a tenth covered is left to OSRM. Older releases of OSRM take only whole km/h, and
-- 0 would close the road.
WITH paces AS (
    SELECT
        edges.uncut_edge_id,
        sum((road_times.mean_s * 1e9)::BIGINT) / sum((edges.length_m * 1e9)::BIGINT) AS s_per_m,
        min(road_times.slowdown) * min(edges.speed_limit_time_s / edges.length_m) AS unmeasured_s_per_m
    FROM edges
    INNER JOIN road_times ON edges.edge_id = road_times.edge_id
    WHERE edges.month = $month AND edges.is_measured
    GROUP BY edges.uncut_edge_id
),

segments AS (
    SELECT
        osm_segments.from_osm_node,
        osm_segments.to_osm_node,
        max(osm_segments.length_m) AS length_m,
        sum((osm_segments.covered_m * 1e9)::BIGINT) / 1e9 AS covered_m,
        sum((osm_segments.covered_m * paces.s_per_m * 1e9)::BIGINT) / 1e9 AS covered_s,
        max(paces.unmeasured_s_per_m) AS unmeasured_s_per_m,
        -- Two ways may join the same two nodes, and then cover more than the segment's length.
        greatest(max(osm_segments.length_m) - sum((osm_segments.covered_m * 1e9)::BIGINT) / 1e9, 0) AS rest_m
    FROM osm_segments
    INNER JOIN paces ON osm_segments.uncut_edge_id = paces.uncut_edge_id
    WHERE osm_segments.month = $month
    GROUP BY osm_segments.from_osm_node, osm_segments.to_osm_node
)

SELECT
    from_osm_node,
    to_osm_node,
    greatest(round(3.6 * (covered_m + rest_m) / (covered_s + rest_m * unmeasured_s_per_m)), 1)::INTEGER AS speed_kph
FROM segments
WHERE covered_m >= 0.1 * length_m AND covered_s > 0
ORDER BY from_osm_node, to_osm_node;
