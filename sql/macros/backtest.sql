-- How each month's advice fared in the month after it: one row per month driven and day type, for all months or the
-- given one.
-- @day_type, is_cautious: As in advice.
-- @month: The month driven.
-- @advice_month: The month that gave the advice.
-- @journeys: How many pairs and corridors were driven.
-- @departures: How many of their departures were at least partly observed. The figures are over these.
-- @on_time_share: How often the time allowed was enough.
-- @allow_s: The mean time allowed.
-- @late_s: The mean lateness, which is zero for a departure that was on time.
-- @cost_s: allow_s + late_s / (1 - on_time), so 20 times the lateness at 0.95. Padding cannot lower it.
-- @past_on_time_share, past_cost_s: The same for the simplest rival: that route's percentile in the month before.
-- @stand_in_share: How often the advised route was no longer among the paths, so that the new one was driven.
CREATE OR REPLACE MACRO backtest(on_time := 0.95, month := NULL) AS TABLE
    WITH advised AS (
        SELECT
            advised.*,
            list_aggregate(advised.times_s, 'quantile_cont', least(abs(on_time::DOUBLE), 1)) AS percentile_s
        -- First, for the reason given in advice.
        FROM (SELECT ttp_add_months(month, -1) AS month_before) AS asked
        CROSS JOIN
            ttp_advice(coalesce(ttp_add_months(month, -1), '1900-01'), coalesce(month, '2999-12'), on_time) AS advised
        WHERE ttp_checked_month(month)
    ),

    departures AS (
        SELECT
            advice_month,
            day_type,
            pair_id,
            is_cautious,
            is_stand_in,
            allow_s,
            coalesce(percentile_s, typical_s) AS past_s,
            unnest(next_times_s) AS driven_s
        FROM advised
    )

    SELECT
        ttp_add_months(advice_month, 1) AS month,
        advice_month,
        day_type,
        count(DISTINCT pair_id) AS journeys,
        count(*) AS departures,
        avg((driven_s <= allow_s + 0.01)::INTEGER) AS on_time_share,
        round(avg(allow_s), 2) AS allow_s,
        round(avg(greatest(driven_s - allow_s, 0)), 2) AS late_s,
        round(avg(allow_s + greatest(driven_s - allow_s, 0) / (1 - on_time)), 2) AS cost_s,
        avg((driven_s <= past_s + 0.01)::INTEGER) AS past_on_time_share,
        round(avg(past_s + greatest(driven_s - past_s, 0) / (1 - on_time)), 2) AS past_cost_s,
        avg(is_stand_in::INTEGER) AS stand_in_share,
        bool_or(is_cautious) AS is_cautious
    FROM departures
    GROUP BY advice_month, day_type
    ORDER BY advice_month, list_position(['working', 'weekend', 'holiday'], day_type);
