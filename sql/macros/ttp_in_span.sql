-- Whether a row's month and date lie in a span of dates. A span that can have no rows is an error.
CREATE OR REPLACE MACRO ttp_in_span(year_month, local_date, first_date, last_date) AS
ttp_in_months(year_month, first_date, last_date)
AND local_date BETWEEN least(first_date::DATE, last_date::DATE) AND greatest(first_date::DATE, last_date::DATE)
AND ttp_checked_span(first_date, last_date);
