-- The training instants that set free-flow times: weekdays 09-16 and 19-22 and weekends 06-22, as in FHWA's Urban
-- Congestion Report. A feed with nothing in those hours uses all that it has.
WITH training AS (
    SELECT
        hour,
        column_index,
        CASE
            WHEN isodow(date) >= 6 THEN hour BETWEEN 6 AND 21
            ELSE hour BETWEEN 9 AND 15 OR hour BETWEEN 19 AND 21
        END AS is_off_peak
    FROM window_columns
    WHERE split = 'train'
),

chosen AS (
    SELECT * FROM training
    QUALIFY is_off_peak OR NOT bool_or(is_off_peak) OVER ()
)

SELECT
    hour,
    list(column_index ORDER BY column_index) AS column_indices
FROM chosen
GROUP BY hour
ORDER BY hour;
