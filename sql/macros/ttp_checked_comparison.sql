-- True if before_after can compare these journeys, spans and hours. Or else an error that says why not.
CREATE OR REPLACE MACRO ttp_checked_comparison(
    id, before_first, before_last, after_first, after_last, control, hours
) AS (
    WITH versions AS (
        SELECT
            wanted.pair_id,
            max(known.since_month) FILTER (ttp_in_months(known.month, before_first, before_last)) AS before_since,
            max(known.since_month) FILTER (ttp_in_months(known.month, after_first, after_last)) AS after_since
        FROM (SELECT unnest(list_append(ttp_as_list(control), id::VARCHAR)) AS pair_id) AS wanted
        LEFT JOIN ttp_journeys() AS known ON wanted.pair_id = known.pair_id
        GROUP BY wanted.pair_id
    ),

    faults AS (
        SELECT
            any_value(pair_id) FILTER (before_since IS NULL OR after_since IS NULL) AS absent_id,
            any_value(pair_id) FILTER (before_since != after_since) AS moved_id
        FROM versions
    ),

    solved AS (
        SELECT list(DISTINCT hour::INTEGER ORDER BY hour::INTEGER) AS solved_hours
        FROM instants
        WHERE ttp_in_months(month, before_first, before_last) OR ttp_in_months(month, after_first, after_last)
    )

    SELECT
        CASE
            WHEN NOT (ttp_checked_span(before_first, before_last) AND ttp_checked_span(after_first, after_last))
                THEN FALSE
            WHEN before_first::DATE <= after_last::DATE AND after_first::DATE <= before_last::DATE
                THEN error('The two spans overlap. A day must be before or after, not both.')
            WHEN list_contains(ttp_as_list(control), id::VARCHAR)
                THEN error('A journey cannot be its own control. Choose one that the scheme did not affect.')
            WHEN faults.absent_id IS NOT NULL
                THEN error(concat(
                    'Unknown pair or corridor ''', faults.absent_id, ''': both spans need a solved one with that id. ',
                    'If it is new in the study, run each month again.'
                ))
            WHEN faults.moved_id IS NOT NULL
                THEN error(concat(
                    '''', faults.moved_id, ''' has other ends or another route in the two spans. ',
                    'Run both months with the same one.'
                ))
            WHEN NOT list_has_all(solved.solved_hours, ttp_as_list(hours)::INTEGER[])
                THEN error(concat('Those months were solved only for the hours ', solved.solved_hours::VARCHAR, '.'))
            ELSE TRUE
        END
    FROM faults
    CROSS JOIN solved
);
