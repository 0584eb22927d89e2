-- The faults whose readings are used as they are, from the start of two spans of dates to their end. One that lies
-- between the spans counts, since a sensor that has gone wrong looks normal in the months after.
CREATE OR REPLACE MACRO ttp_lasting_faults(before_first, before_last, after_first, after_last) AS TABLE
    SELECT
        link_faults.month,
        link_faults.link_id
    FROM link_faults
    INNER JOIN runs ON link_faults.month = runs.month
    WHERE
        link_faults.kind IN ('level_step', 'swapped_ids', 'changed_id', 'feed_shift') AND NOT link_faults.is_set_aside
        AND timezone(runs.timezone, link_faults.first_instant)::DATE <= greatest(before_last::DATE, after_last::DATE)
        -- A step changes nothing between spans that both come after it, unless it ends.
        AND timezone(
            runs.timezone,
            if(
                timezone(runs.timezone, link_faults.last_instant)::DATE = last_day((runs.month || '-01')::DATE),
                link_faults.first_instant,
                link_faults.last_instant
            )
        )::DATE > least(before_first::DATE, after_first::DATE);
