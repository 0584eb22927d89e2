-- One value or a list of them, as a list of text. Null gives an empty list.
CREATE OR REPLACE MACRO ttp_as_list(given) AS
CASE
    WHEN given IS NULL THEN []
    WHEN ends_with(typeof(given), ']') THEN try_cast(given AS VARCHAR[])
    ELSE [given::VARCHAR]
END;
