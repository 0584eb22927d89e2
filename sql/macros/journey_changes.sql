-- How each journey's mean driven time changed between two spans of dates: one row per pair or corridor, hour and day
-- type that both have. A day's mean is one sample, and departures on which nothing was observed are left out.
-- change_low_s to change_high_s is a 95% interval that allows for runs of bad days and for imputed times. cause is null
-- where the change may be chance, by a rule that holds the whole list to 5% of false alarms. Otherwise it is study, map
-- or sensor where one of those could have made the change, or else traffic. is_clear says that it is traffic.
-- is_on_one_path says that the months' method or k differ, so that each month's quickest path is compared and not the
-- best of the k. is_thin marks a span with under five days, or with journeys under half observed or over a quarter on
-- poor times.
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
