-- The advice of each month in a range, and how it fared where the next month is in the range too. The time to allow is
-- typical_s * (1 + margin * spread). A row's typical time and spread come from its last three months. The margin is
-- shared by all working days, and by all other days, and is learnt from the last twelve months' advice.
CREATE OR REPLACE MACRO ttp_advice(first_month, last_month, on_time) AS TABLE
    WITH RECURSIVE driven AS MATERIALIZED (
        SELECT
            *,
            day_type = 'working' AS is_working,
            len(times_s) AS departures,
            coalesce(list_median(times_s), imputed_s) AS median_s
        FROM ttp_route_times(ttp_add_months(first_month, -14), last_month)
    ),

    -- The mean excess over the median uses every slow trip, so it is steadier than a high percentile.
    monthly AS (
        SELECT
            * EXCLUDE (times_s, slow_s),
            2 ** (month_number - (SELECT min(driven.month_number) FROM driven)) AS growth,
            (list_sum(list_transform(slow_s, LAMBDA time_s: ln(time_s))) - len(slow_s) * ln(median_s)) AS excess
        FROM (
            SELECT
                *,
                list_filter(times_s, LAMBDA time_s: time_s > median_s) AS slow_s
            FROM driven
            WHERE is_advised
        ) AS advised
    ),

    -- Each month counts half as much as the next.
    recent AS (
        SELECT
            *,
            count(*) OVER three_months AS months,
            sum(departures) OVER three_months AS recent_departures,
            sum(departures * growth) OVER three_months / growth AS weight,
            sum(departures * growth * median_s) OVER three_months / growth AS weighted_s,
            coalesce(sum(growth * excess) OVER three_months / growth, 0) AS weighted_excess
        FROM monthly
        WINDOW three_months AS (
            PARTITION BY pair_id, since_month, hour, day_type ORDER BY month_number RANGE 2 PRECEDING
        )
    ),

    -- A row with nothing observed has only its imputed times to go by.
    pooled AS (
        SELECT
            *,
            coalesce(weighted_s / nullif(weight, 0), median_s)
            -- What all journeys did together in the latest month is no accident, so it is followed in full.
            * coalesce(median(median_s * weight / weighted_s) FILTER (departures > 0) OVER study, 1) AS typical_s,
            sum(weighted_excess) OVER study / nullif(sum(weight) OVER study, 0) AS study_excess,
            sum(weighted_excess) OVER same_hour / nullif(sum(weight) OVER same_hour, 0) AS hour_excess,
            sum(weighted_excess) OVER same_journey / nullif(sum(weight) OVER same_journey, 0) AS journey_excess
        FROM recent
        WINDOW
            study AS (PARTITION BY month_number, is_working),
            same_hour AS (PARTITION BY month_number, is_working, hour),
            same_journey AS (PARTITION BY month_number, is_working, pair_id)
    ),

    shaped AS MATERIALIZED (
        SELECT
            *,
            coalesce(hour_excess / nullif(study_excess, 0), 1) AS hour_factor,
            -- What is usual for the journey and the hour counts as much as a month of the row's own working days.
            coalesce(journey_excess, study_excess, 0) * hour_factor AS usual_excess,
            greatest((weighted_excess + 80 * usual_excess) / (weight + 80), 0.002) AS spread
        FROM pooled
    ),

    -- The margin that each departure of the next month needed, in steps of about 1%.
    needed AS MATERIALIZED (
        SELECT
            month_number,
            is_working,
            ttp_margin_step(time_s, typical_s, spread) AS step,
            count(*) AS departures
        FROM (
            SELECT
                shaped.month_number,
                shaped.is_working,
                shaped.typical_s,
                shaped.spread,
                unnest(driven.times_s) AS time_s
            FROM driven
            INNER JOIN shaped
                ON
                    driven.month_number = shaped.month_number + 1 AND driven.pair_id = shaped.pair_id
                    AND driven.hour = shaped.hour AND driven.day_type = shaped.day_type
            WHERE driven.is_followed
        ) AS trips
        GROUP BY ALL
    ),

    targets AS (
        SELECT DISTINCT
            month_number AS target,
            is_working
        FROM shaped
        WHERE month >= first_month
    ),

    checks AS MATERIALIZED (
        SELECT
            targets.target,
            needed.*,
            dense_rank() OVER (PARTITION BY targets.target, targets.is_working ORDER BY needed.month_number) AS turn
        FROM targets
        INNER JOIN needed
            ON targets.is_working = needed.is_working AND targets.target - needed.month_number BETWEEN 1 AND 12
    ),

    first_months AS (
        SELECT
            targets.target,
            targets.is_working,
            coalesce(min(checks.month_number), targets.target) AS month_number
        FROM targets
        LEFT JOIN checks ON targets.target = checks.target AND targets.is_working = checks.is_working
        GROUP BY targets.target, targets.is_working
    ),

    -- With no earlier advice to check, the margin is that which was late half as often as asked in its own month.
    cautious AS (
        SELECT
            month_number,
            is_working,
            quantile_disc(ttp_margin_step(time_s, typical_s, spread), least(abs(1 + on_time::DOUBLE) / 2, 1)) AS step
        FROM (
            SELECT
                shaped.month_number,
                shaped.is_working,
                shaped.typical_s,
                shaped.spread,
                unnest(driven.times_s) AS time_s
            FROM driven
            INNER JOIN shaped
                ON
                    driven.month_number = shaped.month_number AND driven.pair_id = shaped.pair_id
                    AND driven.hour = shaped.hour AND driven.day_type = shaped.day_type
            WHERE driven.is_advised AND driven.month_number IN (SELECT first_months.month_number FROM first_months)
        ) AS trips
        GROUP BY ALL
    ),

    check_turns AS (
        SELECT DISTINCT
            target,
            is_working,
            turn
        FROM checks
    ),

    -- At each turn: what that month's departures needed, and what share of all so far each step would have served.
    counted AS (
        SELECT
            turns.target,
            turns.is_working,
            turns.turn,
            checks.step,
            sum(if(checks.turn = turns.turn, checks.departures, 0)) AS departures,
            sum(sum(checks.departures)) OVER (same_turn ORDER BY checks.step)
            / sum(sum(checks.departures)) OVER same_turn AS served_share
        FROM check_turns AS turns
        INNER JOIN checks
            ON turns.target = checks.target AND turns.is_working = checks.is_working AND turns.turn >= checks.turn
        GROUP BY turns.target, turns.is_working, turns.turn, checks.step
        WINDOW same_turn AS (PARTITION BY turns.target, turns.is_working, turns.turn)
    ),

    turns AS MATERIALIZED (
        SELECT
            target,
            is_working,
            turn,
            sum(departures) AS departures,
            list({ 'step': step, 'departures': departures, 'served_share': served_share }) AS steps
        FROM counted
        GROUP BY ALL
    ),

    -- Month by month, aim to make up for all the lateness so far that was over or under what was asked. The cautious
    -- margin stays in as one month's worth of evidence.
    margins AS (
        SELECT
            first_months.target,
            first_months.is_working,
            0::BIGINT AS turn,
            0::DOUBLE AS departures,
            0::DOUBLE AS late,
            coalesce(cautious.step, 0) AS first_step,
            coalesce(cautious.step, 0) AS step
        FROM first_months
        LEFT JOIN cautious
            ON first_months.month_number = cautious.month_number AND first_months.is_working = cautious.is_working
        UNION ALL
        SELECT
            target,
            is_working,
            turn,
            all_departures AS departures,
            all_late AS late,
            first_step,
            round((first_step + turn * list_min(
                list_transform(steps, LAMBDA tried: if(tried['served_share'] >= 1 - aim, tried['step'], NULL))
            )) / (turn + 1))::INTEGER AS step
        FROM (
            SELECT
                turns.*,
                margins.first_step,
                margins.departures + turns.departures AS all_departures,
                margins.late + list_sum(
                    list_transform(turns.steps, LAMBDA tried: if(tried['step'] > margins.step, tried['departures'], 0))
                ) AS all_late,
                1 - on_time::DOUBLE AS asked,
                least(greatest(asked + turns.turn * (asked - all_late / all_departures), asked / 2), asked * 2) AS aim
            FROM margins
            INNER JOIN turns
                ON
                    margins.target = turns.target AND margins.is_working = turns.is_working
                    AND margins.turn + 1 = turns.turn
        ) AS fared
    ),

    learnt AS (
        SELECT
            target,
            is_working,
            max(turn) AS checked_months,
            exp(arg_max(step, turn) / 100) - 1 AS margin
        FROM margins
        GROUP BY ALL
    )

    SELECT
        shaped.month AS advice_month,
        shaped.pair_id,
        shaped.name,
        shaped.hour,
        shaped.day_type,
        shaped.rank,
        round(shaped.typical_s, 1) AS typical_s,
        ceil(10 * shaped.typical_s * (1 + learnt.margin * shaped.spread) - 1e-3) / 10 AS allow_s,
        ttp_is_thin(shaped.observed_share, figures.poor_share) OR shaped.recent_departures < 20 AS is_thin,
        learnt.checked_months = 0 AS is_cautious,
        shaped.months,
        learnt.checked_months,
        shaped.is_corridor,
        learnt.margin,
        shaped.hour_factor,
        own.times_s,
        next.times_s AS next_times_s,
        next.departures AS next_departures,
        len(list_filter(next.times_s, LAMBDA time_s: time_s <= allow_s + 0.01)) AS next_on_time,
        next.is_stand_in
    FROM shaped
    INNER JOIN learnt ON shaped.month_number = learnt.target AND shaped.is_working = learnt.is_working
    INNER JOIN driven AS own
        ON
            shaped.month_number = own.month_number AND shaped.pair_id = own.pair_id AND shaped.hour = own.hour
            AND shaped.day_type = own.day_type AND own.is_advised AND own.month >= first_month
    LEFT JOIN journey_reliability AS figures
        ON
            shaped.month = figures.month AND shaped.pair_id = figures.pair_id AND shaped.hour = figures.hour
            AND shaped.day_type = figures.day_type AND figures.month BETWEEN first_month AND last_month
    LEFT JOIN driven AS next
        ON
            shaped.month_number + 1 = next.month_number AND shaped.pair_id = next.pair_id AND shaped.hour = next.hour
            AND shaped.day_type = next.day_type AND next.is_followed AND next.month > first_month
    WHERE ttp_checked_share(on_time);
