-- One hour's measured cells, in no order. The test columns follow the training ones.
SELECT
    measured.edge_id,
    window_columns.column_index + if(window_columns.split = 'test', $train_width, 0) AS column_index,
    measured.travel_time_s,
    measured.is_observed
FROM measured_weights AS measured
INNER JOIN window_columns ON measured.instant = window_columns.instant
WHERE measured.hour = $hour AND window_columns.hour = $hour;
