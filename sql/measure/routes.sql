SELECT
    pair_id,
    route_id,
    edge_ids,
    length_m,
    measured_share,
    shape_index,
    -- FHWA's free flow is the 85th percentile of speed, so the percentile is taken of 1 / time.
    1 / list_aggregate(
        list_transform(off_peak_times_s, LAMBDA time_s: 1 / time_s), 'quantile_cont', 0.85
    ) AS free_flow_s
FROM described_routes;
