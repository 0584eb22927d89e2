-- Each solved pair's and corridor's latest name in a span of dates.
CREATE OR REPLACE MACRO ttp_pair_names(first_date, last_date) AS TABLE
    SELECT
        pair_id,
        arg_max_null(name, month) AS name,
        arg_max(is_corridor, month) AS is_corridor
    FROM ttp_listed_journeys()
    WHERE ttp_in_months(month, first_date, last_date) AND status = 'solved'
    GROUP BY pair_id;
