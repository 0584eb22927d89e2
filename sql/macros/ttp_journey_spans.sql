-- Each journey's daily mean times in two spans of dates, by hour and day type, with the columns that ttp_compared asks
-- for. If the method or k differs among the months, the best of the k would too, so each month's quickest path is used.
CREATE OR REPLACE MACRO ttp_journey_spans(before_first, before_last, after_first, after_last) AS TABLE
    WITH edits AS MATERIALIZED (
        SELECT
            *,
            has_other_paths AND has_each_path AS is_on_one_path
        FROM ttp_edits(before_first, before_last, after_first, after_last)
        WHERE is_checked
    ),

    journeys AS MATERIALIZED (
        SELECT
            month,
            pair_id,
            (SELECT edits.is_on_one_path FROM edits) AS is_on_one_path
        FROM ttp_journeys()
        WHERE ttp_in_either(month, before_first, before_last, after_first, after_last)
        QUALIFY since_month = arg_max(since_month, month) OVER (PARTITION BY pair_id)
    ),

    on_one AS (
        SELECT * FROM journeys
        WHERE is_on_one_path
    ),

    on_best AS (
        SELECT * FROM journeys
        WHERE NOT is_on_one_path
    ),

    -- Two reads, since DuckDB would hold a shared one in memory, with every path's rows.
    best_departures AS (
        SELECT * FROM ttp_journey_times()
        WHERE
            best_rank > 0 AND observed_share > 0
            AND ttp_in_either(month, before_first, before_last, after_first, after_last)
    ),

    path_departures AS (
        SELECT * FROM ttp_journey_times()
        WHERE
            rank > 0 AND observed_share > 0
            AND ttp_in_either(month, before_first, before_last, after_first, after_last)
    ),

    path_days AS (
        SELECT
            month,
            pair_id,
            hour,
            day_type,
            date,
            rank,
            avg(driven_s) AS time_s,
            avg(observed_share) AS observed_share,
            avg(poor_share) AS poor_share,
            avg(free_flow_s) AS free_flow_s,
            (round(avg(time_s) OVER (PARTITION BY month, pair_id, hour, rank), 3), rank) AS merit
        FROM path_departures AS departures
        SEMI JOIN on_one ON departures.month = on_one.month AND departures.pair_id = on_one.pair_id
        GROUP BY month, pair_id, hour, day_type, date, rank
    ),

    days AS (
        SELECT
            pair_id,
            hour,
            day_type,
            date,
            avg(driven_s) AS time_s,
            avg(observed_share) AS observed_share,
            avg(poor_share) AS poor_share,
            avg(free_flow_s) AS free_flow_s
        FROM best_departures AS departures
        SEMI JOIN on_best ON departures.month = on_best.month AND departures.pair_id = on_best.pair_id
        GROUP BY pair_id, hour, day_type, date
        UNION ALL
        SELECT * EXCLUDE (month, rank, merit) FROM path_days
        QUALIFY merit = min(merit) OVER (PARTITION BY month, pair_id, hour)
    ),

    sides AS (
        SELECT
            pair_id,
            hour,
            day_type,
            is_after,
            list(date) AS dates,
            list(time_s) AS days_s,
            avg(time_s) AS mean_s,
            avg(observed_share) AS observed_share,
            avg(poor_share) AS poor_share,
            avg(free_flow_s) AS free_flow_s
        FROM (
            SELECT
                *,
                unnest([
                    if(date BETWEEN before_first::DATE AND before_last::DATE, FALSE, NULL),
                    if(date BETWEEN after_first::DATE AND after_last::DATE, TRUE, NULL)
                ]) AS is_after
            FROM days
        ) AS sided
        WHERE is_after IS NOT NULL
        GROUP BY pair_id, hour, day_type, is_after
    ),

    ordered AS MATERIALIZED (
        SELECT
            * EXCLUDE (dates, days_s),
            list_grade_up(dates) AS by_date,
            list_select(dates, by_date) AS dates,
            list_select(days_s, by_date) AS days_s
        FROM sides
    ),

    faults AS (
        SELECT
            count(link_id) > 0 AS has_faulty_link,
            count(link_id) < count(*) AS has_feed_shift
        FROM ttp_lasting_faults(before_first, before_last, after_first, after_last)
    )

    SELECT
        earlier.pair_id,
        earlier.hour,
        earlier.day_type,
        earlier.dates AS before_dates,
        later.dates AS after_dates,
        earlier.days_s AS before_days_s,
        later.days_s AS after_days_s,
        least(earlier.observed_share, later.observed_share) AS observed_share,
        greatest(earlier.poor_share, later.poor_share, 0) AS poor_share,
        edits.is_on_one_path,
        -- All of a span's imputed times share one error, which is taken to be 3% of them.
        (0.03 * earlier.mean_s) ** 2 * ((1 - earlier.observed_share) ** 2 + (1 - later.observed_share) ** 2)
            AS known_variance,
        -- Twice the change, so that a cause of half of an average's change is named for it too.
        2 * abs(later.mean_s - earlier.mean_s) AS whole_s,
        if(
            edits.has_other_clock OR edits.has_other_matching OR edits.has_other_paths AND NOT edits.is_on_one_path
            OR routes.is_rerouted AND (routes.is_redrawn AND NOT edits.has_other_map OR edits.has_other_network),
            whole_s,
            0
        ) AS study_s,
        CASE
            WHEN NOT edits.has_other_map THEN 0
            WHEN routes.is_rerouted THEN whole_s
            -- A new speed limit shows at free flow, and only on unmeasured roads.
            ELSE least(2 * abs(later.free_flow_s - earlier.free_flow_s), routes.unmeasured_share * earlier.mean_s)
        END AS map_s,
        -- An estimate may be out by half, and a faulty reading by twice the true time.
        if(faults.has_feed_shift, whole_s, 0) + earlier.mean_s * (
            coalesce(abs(later.poor_share - earlier.poor_share), 0) * if(faults.has_faulty_link, 2, 0.5)
            + if(routes.is_rerouted, 0, routes.measured_change)
        ) AS sensor_s
    FROM ordered AS earlier
    INNER JOIN ordered AS later
        ON earlier.pair_id = later.pair_id AND earlier.hour = later.hour AND earlier.day_type = later.day_type
    INNER JOIN ttp_route_changes(before_first, before_last, after_first, after_last) AS routes
        ON earlier.pair_id = routes.pair_id AND earlier.hour = routes.hour
    CROSS JOIN edits
    CROSS JOIN faults
    WHERE later.is_after AND NOT earlier.is_after;
