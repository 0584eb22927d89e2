-- The rows of link_days that have observations and lie in either of two spans of dates, each under its latest id.
CREATE OR REPLACE MACRO ttp_observed_link_days(before_first, before_last, after_first, after_last) AS TABLE
    SELECT
        link_days.* REPLACE (ids.latest_id AS link_id),
        link_days.date BETWEEN before_first::DATE AND before_last::DATE AS is_before,
        link_days.date BETWEEN after_first::DATE AND after_last::DATE AS is_after
    FROM link_days
    INNER JOIN
        ttp_link_ids(least(before_first::DATE, after_first::DATE), greatest(before_last::DATE, after_last::DATE)) AS ids
        ON link_days.month = ids.month AND link_days.link_id = ids.link_id
    WHERE
        ttp_in_either(link_days.month, before_first, before_last, after_first, after_last)
        AND link_days.observations > 0 AND (is_before OR is_after);
