SELECT
    outcome,
    value
FROM quality
WHERE month = $month AND step IN ('estimate_errors', 'journey_check');
