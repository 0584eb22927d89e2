SELECT * EXCLUDE (is_solved, column_index) -- noqa: AM04
FROM window_columns
WHERE is_solved
ORDER BY hour, instant;
