-- Distance along a corridor against time of day: one row per stretch and local quarter hour, over all days or the given
-- day types. The stretches are those of the span's last month, and earlier months are laid onto them.
-- @from_m, to_m, road, is_measured: As in corridor_stretches.
-- @hour, minute, time_of_day: The start of the quarter hour.
-- @time_s: The stretch's mean time.
-- @speed_kph: Its length over that. It is an estimate unless is_measured.
-- @days, observed_share: How many days the mean covers, and the share of them that were observed.
CREATE OR REPLACE MACRO speed_scan(corridor, first_date, last_date, day_types := NULL) AS TABLE
    WITH months AS (
        SELECT month
        FROM ttp_journeys()
        WHERE pair_id = corridor::VARCHAR AND ttp_in_months(month, first_date, last_date)
        QUALIFY since_month = arg_max(since_month, month) OVER ()
    ),

    quarters AS (
        SELECT
            month,
            from_m,
            to_m,
            road,
            is_measured,
            unnest(range(96)) AS quarter,
            unnest(times_s) AS time_s,
            unnest(are_observed) AS is_observed
        FROM corridor_stretches
        WHERE
            corridor_id = corridor::VARCHAR
            AND ttp_in_span(month, date, first_date, last_date)
            AND month IN (SELECT months.month FROM months)
            AND (day_types IS NULL OR list_contains(ttp_as_list(day_types), day_type))
    ),

    monthly AS (
        SELECT
            month,
            from_m,
            to_m,
            road,
            is_measured,
            quarter,
            count(*) AS days,
            sum(time_s) / (to_m - from_m) AS total_s_per_m,
            sum(is_observed::INTEGER) AS observations
        FROM quarters
        WHERE time_s IS NOT NULL
        GROUP BY month, from_m, to_m, road, is_measured, quarter
    ),

    stretches AS (
        SELECT DISTINCT
            from_m,
            to_m,
            road,
            is_measured
        FROM monthly
        WHERE month = (SELECT max(latest.month) FROM monthly AS latest)
    ),

    laid AS (
        SELECT
            stretches.*,
            monthly.quarter,
            monthly.days,
            monthly.total_s_per_m,
            monthly.observations,
            least(stretches.to_m, monthly.to_m) - greatest(stretches.from_m, monthly.from_m) AS overlap_m
        FROM stretches
        INNER JOIN monthly ON stretches.from_m < monthly.to_m AND stretches.to_m > monthly.from_m
        -- An estimate from a month in which its link was silent would dilute what was measured.
        WHERE monthly.is_measured OR NOT stretches.is_measured
    ),

    scan AS (
        SELECT
            from_m,
            to_m,
            road,
            (quarter // 4)::TINYINT AS hour,
            (15 * (quarter % 4))::TINYINT AS minute,
            make_time(quarter // 4, 15 * (quarter % 4), 0) AS time_of_day,
            3.6 * sum(overlap_m * days) / sum(overlap_m * total_s_per_m) AS speed_kph,
            3.6 * (to_m - from_m) / speed_kph AS time_s,
            sum(overlap_m * observations) / sum(overlap_m * days) AS observed_share,
            is_measured,
            round(sum(overlap_m * days) / (to_m - from_m))::INTEGER AS days
        FROM laid
        GROUP BY from_m, to_m, road, is_measured, quarter
    )

    -- The checks stand apart, because DuckDB would skip them if there were no rows to apply them to.
    SELECT scan.* FROM scan -- noqa: AM07
    UNION ALL BY NAME
    SELECT NULL AS from_m
    WHERE NOT (ttp_checked_corridor(corridor, first_date, last_date) AND ttp_checked_day_types(day_types))
    ORDER BY from_m, time_of_day;
