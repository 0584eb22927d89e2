-- The last whole minute at which to leave so as to arrive by a local time, for each pair_id and day_type of the named
-- table, which has a row of advice for each hour. An hour's allow_s holds all through it, but rises in a line towards a
-- slower neighbour's, between the middles of their four departures. Hours with no row are passed over.
CREATE OR REPLACE MACRO ttp_leave_by(advice_table, arrive_by) AS TABLE
    WITH hours AS (
        SELECT * FROM query_table(advice_table)
    ),

    minutes AS (
        SELECT
            own.* EXCLUDE (allow_s),
            greatest(
                own.allow_s,
                own.allow_s + (if(clock.minute < 22.5, earlier.allow_s, later.allow_s) - own.allow_s)
                * abs(clock.minute - 22.5) / 60
            ) AS allow_s,
            60 * own.hour::INTEGER + clock.minute AS minute_of_day,
            (epoch(arrive_by::TIME)::INTEGER - 60 * minute_of_day + 86400) % 86400 AS ahead_s,
            clock.minute < 59 OR later.hour IS NOT NULL AS has_next_minute
        FROM hours AS own
        LEFT JOIN hours AS earlier
            ON own.pair_id = earlier.pair_id AND own.day_type = earlier.day_type AND own.hour = (earlier.hour + 1) % 24
        LEFT JOIN hours AS later
            ON own.pair_id = later.pair_id AND own.day_type = later.day_type AND (own.hour + 1) % 24 = later.hour
        CROSS JOIN range(60) AS clock (minute)
    )

    SELECT
        * EXCLUDE (allow_s, minute_of_day, ahead_s, has_next_minute),
        make_time(hour, minute_of_day % 60, 0) AS leave_at,
        round(allow_s, 1) AS allow_s,
        has_next_minute OR ahead_s - allow_s < 60 AS is_latest
    FROM minutes
    WHERE allow_s <= ahead_s
    QUALIFY row_number() OVER (PARTITION BY pair_id, day_type ORDER BY ahead_s) = 1;
