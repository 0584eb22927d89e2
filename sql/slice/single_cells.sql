-- The hour's cells of the edges that lie under one link. As measured_weights, without its costly grouping.
SELECT
    covers.row_index * $width + hour_times.column_index AS cell,
    greatest((hour_times.travel_time_s * covers.time_share * 1e9)::BIGINT, 1) / 1e9 AS travel_time_s,
    hour_times.is_observed
FROM hour_times
INNER JOIN covers ON hour_times.link_id = covers.link_id
WHERE NOT covers.is_overlap;
