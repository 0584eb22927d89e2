-- The month that many after a month, as YYYY-MM.
CREATE OR REPLACE MACRO ttp_add_months(year_month, steps) AS ttp_month((year_month || '-01')::DATE + to_months(steps));
