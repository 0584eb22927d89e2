-- True, or else an error that says why a span of dates can have no rows. Like the other checks it is a subquery, so
-- that DuckDB runs it even when there is no row to filter.
CREATE OR REPLACE MACRO ttp_checked_span(first_date, last_date) AS (
    SELECT
        CASE
            WHEN first_date::DATE > last_date::DATE
                THEN error(format('The span {} to {} is reversed. Give its first date first.', first_date, last_date))
            WHEN EXISTS (
                FROM runs
                WHERE runs.month BETWEEN ttp_month(first_date) AND ttp_month(last_date)
            ) THEN TRUE
            ELSE error(concat(
                'The span ', first_date, ' to ', last_date, ' lies outside the published months: ',
                ttp_published_months()
            ))
        END
);
