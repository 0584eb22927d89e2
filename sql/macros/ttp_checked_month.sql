-- True if the month is null or has driven times. Or else an error that says why it has none.
CREATE OR REPLACE MACRO ttp_checked_month(year_month) AS (
    SELECT
        CASE
            WHEN year_month::VARCHAR IS NULL THEN TRUE
            WHEN year_month NOT IN (SELECT runs.month FROM runs)
                THEN error(concat('The month ', year_month, ' is not published. These are: ', ttp_published_months()))
            WHEN year_month NOT IN (SELECT months.month FROM ttp_months() AS months)
                THEN error(year_month || ' was published by a release that kept no driven times. Run the month again.')
            ELSE TRUE
        END
);
