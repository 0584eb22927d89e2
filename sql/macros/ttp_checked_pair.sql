-- True if the id is null, or names a pair or corridor that is solved in the span. Or else an error that says why not.
CREATE OR REPLACE MACRO ttp_checked_pair(id, first_date := '1900-01-01', last_date := '2999-12-31') AS (
    SELECT
        CASE (
            SELECT max(listed.status) FROM ttp_listed_journeys() AS listed
            WHERE listed.pair_id = id::VARCHAR AND ttp_in_months(listed.month, first_date, last_date)
        )
            WHEN 'solved' THEN TRUE
            WHEN 'skipped'
                THEN error(concat('''', id, ''' was skipped in those months. pairs or corridors gives the reason.'))
            ELSE if(
                id IS NULL OR NOT ttp_checked_span(first_date, last_date),
                TRUE,
                error(concat('Unknown pair ''', id, ''': those months have no pair or corridor with that id.'))
            )
        END
);
