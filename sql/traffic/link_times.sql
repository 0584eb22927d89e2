-- The cells of a matrix of links by quarter hours, in no order.
SELECT
    timed_links.first_cell + (epoch_us(link_times.instant) - $start_s::BIGINT * 1000000) // 900000000 AS cell,
    link_times.travel_time_s,
    link_times.is_observed,
    coalesce(link_times.is_poor, FALSE) AS is_poor,
    NOT link_times.is_filled AS is_reported
FROM link_times
INNER JOIN timed_links ON link_times.link_id = timed_links.link_id
WHERE link_times.month = $month;
