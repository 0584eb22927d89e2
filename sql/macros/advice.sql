-- For the month after the given one: the route to take and the time to allow, so as to be on time that share of the
-- time. One row per pair or corridor, hour and day type. It uses no later month.
-- @pair_id, name, hour, day_type, is_corridor: As in journey_reliability.
-- @rank: The route to take: one of the given month's paths, of the main method and k.
-- @typical_s: The median time to expect on it.
-- @allow_s: The time to allow, for a driver who always takes it.
-- @is_thin: Whether there were under 20 departures, or they were under half observed or over a quarter on poor times.
-- @is_cautious: Whether there was no earlier advice to learn from.
-- @months: How many months the row draws on, up to three.
-- @checked_months: In how many months earlier advice was checked, up to twelve.
-- @for_month: The month that the advice is for.
CREATE OR REPLACE MACRO advice(month, on_time := 0.95) AS TABLE
    SELECT
        pair_id,
        name,
        hour,
        day_type,
        rank,
        typical_s,
        allow_s,
        is_thin,
        is_cautious,
        months,
        checked_months,
        is_corridor,
        for_month
    -- This comes first so that DuckDB, on creating the macro, stops before it confuses month with the columns so named.
    FROM (SELECT ttp_add_months(month, 1) AS for_month) AS ahead
    CROSS JOIN ttp_advice(month, month, on_time)
    WHERE ttp_checked_month(month)
    ORDER BY pair_id, hour, day_type;
