-- One hour's link times, with their columns. The test columns follow the training ones.
SELECT
    link_times.link_id,
    window_columns.column_index + if(window_columns.split = 'test', $train_width, 0) AS column_index,
    link_times.travel_time_s,
    link_times.is_observed
FROM link_times
INNER JOIN window_columns ON link_times.instant = window_columns.instant
WHERE link_times.hour = $hour AND window_columns.hour = $hour;
