-- How each month's advice fared in the month after it: one row per month driven and day type, for all months or the
-- given one. on_time_share is how often allow_s was enough, over the departures that were at least partly observed.
-- cost_s is the mean allowance plus lateness / (1 - on_time), so 20 times the lateness at 0.95: padding cannot lower
-- it. The past_ columns are for the simplest rival, the same route's percentile in the month before. stand_in_share is
-- the share of departures whose advised route was no longer among the paths, so that the new advised route was driven.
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
