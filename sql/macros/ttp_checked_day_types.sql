-- True, or else an error that names the day types.
CREATE OR REPLACE MACRO ttp_checked_day_types(given) AS
CASE
    WHEN list_has_all(['working', 'weekend', 'holiday'], ttp_as_list(given)) THEN TRUE
    ELSE error(concat('The day types are working, weekend and holiday, not ', given::VARCHAR, '.'))
END;
