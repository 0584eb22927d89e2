SELECT
    date || chr(31) || time AS spelling,
    spelled_day,
    after_midnight_s,
    offset_s
FROM spelled_times;
