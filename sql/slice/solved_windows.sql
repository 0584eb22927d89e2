SELECT DISTINCT
    hour,
    split
FROM window_columns
WHERE is_solved;
