-- The published months of a span that have no demand, as a list.
CREATE OR REPLACE MACRO ttp_months_without_demand(first_date, last_date) AS (
    SELECT coalesce(list(runs.month ORDER BY runs.month), [])
    FROM runs
    WHERE ttp_in_months(runs.month, first_date, last_date) AND runs.month NOT IN (SELECT demand.month FROM demand)
);
