-- How each journey's mean driven time changed between two spans of dates: one row per pair or corridor, hour and day
-- type that both have. Departures on which nothing was observed are left out.
-- @pair_id, name, hour, day_type, is_corridor: As in journey_reliability.
-- @before_days, after_days: How many days of that span were observed. A day's mean is one sample.
-- @before_s, after_s: The mean of those days.
-- @change_s: after_s - before_s.
-- @change_low_s, change_high_s: A 95% interval that allows for runs of bad days and for imputed times.
-- @cause: Null where the change may be chance, by a rule that holds the whole list to 5% of false alarms. Otherwise
-- study, map or sensor where one of those could have made it, or else traffic.
-- @is_clear: Whether the cause is traffic.
-- @is_thin: Whether a span has under five days, or is under half observed or over a quarter on poor times.
-- @is_on_one_path: Whether the months' method or k differ, so that each month's quickest path is compared.
CREATE OR REPLACE MACRO journey_changes(before_first, before_last, after_first, after_last) AS TABLE
    WITH spans AS (  -- noqa: ST03
        SELECT * EXCLUDE (before_dates, after_dates)
        FROM ttp_journey_spans(before_first, before_last, after_first, after_last)
    )

    SELECT
        changes.pair_id,
        names.name,
        changes.hour,
        changes.day_type,
        changes.before_days,
        changes.after_days,
        changes.before_s,
        changes.after_s,
        changes.change_s,
        changes.change_low_s,
        changes.change_high_s,
        changes.is_clear,
        ttp_is_thin(changes.observed_share, changes.poor_share)
        OR least(changes.before_days, changes.after_days) < 5 AS is_thin,
        changes.cause,
        changes.is_on_one_path,
        names.is_corridor
    FROM ttp_compared(spans) AS changes
    INNER JOIN ttp_pair_names(after_first, after_last) AS names ON changes.pair_id = names.pair_id;
