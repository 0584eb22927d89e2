-- When to leave, to the minute, so as to arrive by a local time in the month ahead: one row per pair or corridor and
-- day type of departure, for all if pair is null. It follows the advice of the given month, or else the latest.
-- @pair_id, name, day_type, typical_s, hour, rank, is_thin, is_cautious, for_month: As in advice.
-- @leave_at: The last minute that is early enough.
-- @allow_s: The time to allow at that minute.
-- @is_latest: False where the next minute lies in an hour that was not solved, and might have done too.
CREATE OR REPLACE MACRO leave_by(pair, arrive_by, month := NULL, on_time := 0.95) AS TABLE
    WITH asked AS MATERIALIZED (  -- noqa: ST03
        SELECT advised.*
        -- First, for the reason given in advice.
        FROM (SELECT ttp_add_months(month, 1) AS month_after) AS ahead
        CROSS JOIN advice(ttp_month_or_latest(month), on_time := on_time) AS advised
        WHERE
            (pair IS NULL OR pair_id = pair::VARCHAR)
            AND ttp_checked_pair(
                pair,
                first_date := ttp_month_or_latest(month) || '-01',
                last_date := ttp_month_or_latest(month) || '-01'
            )
    )

    SELECT
        pair_id,
        name,
        day_type,
        leave_at,
        allow_s,
        typical_s,
        hour,
        rank,
        is_latest,
        is_thin,
        is_cautious,
        for_month
    FROM ttp_leave_by(asked, arrive_by)
    ORDER BY pair_id, day_type;
