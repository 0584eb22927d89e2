-- Whether a month meets either of two spans of dates.
CREATE OR REPLACE MACRO ttp_in_either(year_month, before_first, before_last, after_first, after_last) AS
ttp_in_months(year_month, before_first, before_last) OR ttp_in_months(year_month, after_first, after_last);
