-- Whether a month meets a span of dates. A filter on it lets DuckDB leave the other months' files closed. A reversed
-- span is put in order, because DuckDB would otherwise answer with no rows and never reach ttp_checked_span.
CREATE OR REPLACE MACRO ttp_in_months(year_month, first_date, last_date) AS
year_month BETWEEN ttp_month(least(first_date::DATE, last_date::DATE))
AND ttp_month(greatest(first_date::DATE, last_date::DATE));
