-- True if the id names a corridor that is driven in the span. Or else an error that says why not.
CREATE OR REPLACE MACRO ttp_checked_corridor(id, first_date, last_date) AS (
    SELECT
        CASE
            WHEN NOT ttp_checked_span(first_date, last_date) OR bool_or(listed.status = 'solved') THEN TRUE
            WHEN count(*) > 0
                THEN error(concat('The corridor ''', id, ''' was skipped: ', arg_max(listed.problem, listed.month)))
            ELSE error(concat(
                'Unknown corridor ''', id, ''': those months have no corridor with that id. ',
                'If it is new in corridors.file, run each month again.'
            ))
        END
    FROM corridors AS listed
    WHERE listed.corridor_id = id::VARCHAR AND ttp_in_months(listed.month, first_date, last_date)
);
