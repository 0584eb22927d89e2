-- A reading that covers two local hours goes to both, and is counted in the first.
SELECT DISTINCT
    span,
    moment_s,
    interval_minutes,
    hour,
    hour = first_hour AS is_counted
FROM spans;
