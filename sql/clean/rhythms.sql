SELECT DISTINCT
    rhythm,
    zone,
    training_minutes,
    other_minutes
FROM timed_ids;
