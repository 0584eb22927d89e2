-- For the month after the given one: the route to take and the time to allow, so as to be on time that share of the
-- time. One row per pair or corridor, hour and day type. It uses no later month. rank names one of the month's paths,
-- of the main method and k, and allow_s is for a driver who always takes it. typical_s is its expected median. months
-- counts the months that the row draws on, up to three, and checked_months those in which earlier advice was checked,
-- up to twelve. is_cautious says that there were none. is_thin marks under 20 departures, or journeys that were under
-- half observed or over a quarter on poor times.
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
