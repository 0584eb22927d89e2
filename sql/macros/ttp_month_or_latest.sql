-- The given month, or the latest if it is null.
CREATE OR REPLACE MACRO ttp_month_or_latest(year_month) AS coalesce(year_month, (SELECT max(runs.month) FROM runs));
