-- The published months, as text for an error.
CREATE OR REPLACE MACRO ttp_published_months() AS (
    SELECT coalesce(string_agg(runs.month, ', ' ORDER BY runs.month), 'none') || '.' FROM runs
);
