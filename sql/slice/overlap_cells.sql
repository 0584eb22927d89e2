-- The hour's cells of the edges that lie under several links, by the rule of measured_weights.
WITH shares AS (
    SELECT
        covers.row_index * $width + hour_times.column_index AS cell,
        greatest((hour_times.travel_time_s * covers.time_share * 1e9)::BIGINT, 1) AS time_ns,
        hour_times.is_observed
    FROM hour_times
    INNER JOIN covers ON hour_times.link_id = covers.link_id
    WHERE covers.is_overlap
)

SELECT
    cell,
    coalesce(avg(CASE WHEN is_observed THEN time_ns END), avg(time_ns)) / 1e9 AS travel_time_s,
    bool_or(is_observed) AS is_observed
FROM shares
GROUP BY cell;
