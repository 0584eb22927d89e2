-- Why one reading cannot be used, if so. A month's readings and live ones pass this same check. `value` is the time
-- or speed as it was given. The limits are fixed, so that no day's readings decide what becomes of another day's.
CREATE OR REPLACE MACRO reading_problem(value, time_s, kph, max_speed_kph, missing_values) AS
CASE
    WHEN value IS null OR value <= 0 THEN 'missing_value'
    WHEN len(missing_values) > 0 AND list_contains(missing_values, value) THEN 'missing_value'
    WHEN isnan(value) THEN 'unreadable_value'
    WHEN time_s IS null THEN 'speed_without_length'
    WHEN kph > max_speed_kph OR time_s < 0.001 THEN 'impossibly_fast'
    -- A jam may crawl, or last an hour, but hardly both.
    WHEN time_s > 3600 AND (kph < 1 OR time_s > 12 * 3600) THEN 'impossibly_slow'
END;
