-- How a corridor's or a pair's mean driven time changed between two spans of dates, in one row. hours and day_types
-- choose the departures, and except_dates leaves days out. control is another id, or a list of them: change_s is then
-- after_s less expected_s, which is before_s changed in the control's proportion. A day is one sample, and change_low_s
-- to change_high_s is a 95% interval that allows for runs of bad days. is_clear says that it leaves out zero. is_thin
-- marks a span with under five observed days or with journeys under half observed, or two that are both over a quarter
-- on poor times. With no observed day, times are null. caveat names what besides traffic could have made a change.
CREATE OR REPLACE MACRO before_after(
    corridor, before_first, before_last, after_first, after_last,
    control := NULL, hours := NULL, day_types := ['working'], except_dates := []
) AS TABLE
    WITH days AS (
        SELECT * -- noqa: AM04
        FROM
            before_after_days(
                corridor, before_first, before_last, after_first, after_last,
                control := control, hours := hours, day_types := day_types, except_dates := except_dates
            )
    ),

    means AS (
        SELECT
            count(*) FILTER (NOT is_after) AS before_days,
            count(*) FILTER (is_after) AS after_days,
            avg(time_s) FILTER (NOT is_after) AS before_s,
            avg(time_s) FILTER (is_after) AS after_s,
            avg(control_s) FILTER (NOT is_after) AS control_before_s,
            avg(control_s) FILTER (is_after) AS control_after_s,
            coalesce(control_after_s / control_before_s, 1) AS growth,
            any_value(span_p95_s) FILTER (NOT is_after) AS before_p95_s,
            any_value(span_p95_s) FILTER (is_after) AS after_p95_s,
            least(avg(observed_share) FILTER (NOT is_after), avg(observed_share) FILTER (is_after)) AS observed_share,
            avg(poor_share) FILTER (NOT is_after) AS before_poor_share,
            avg(poor_share) FILTER (is_after) AS after_poor_share
        FROM days
    ),

    routes AS (
        SELECT
            bool_or(is_rerouted) AS is_rerouted,
            max(measured_change) AS measured_change
        FROM ttp_route_changes(before_first, before_last, after_first, after_last)
        WHERE list_contains(list_append(ttp_as_list(control), corridor::VARCHAR), pair_id)
    ),

    journey AS (
        SELECT
            any_value(name) AS name,
            any_value(is_corridor) AS is_corridor
        FROM ttp_pair_names(after_first, after_last)
        WHERE pair_id = corridor::VARCHAR
    ),

    -- To first order, the change is the difference between the two spans' means of these.
    terms AS (
        SELECT
            days.date,
            days.is_after,
            if(days.is_after, 1, means.growth)
            * (days.time_s - coalesce(days.control_s * means.before_s / means.control_before_s, 0)) AS term_s
        FROM days
        CROSS JOIN means
    ),

    errors AS (
        SELECT
            ttp_mean_error(list(term_s ORDER BY date) FILTER (NOT is_after)) AS before_error,
            ttp_mean_error(list(term_s ORDER BY date) FILTER (is_after)) AS after_error
        FROM terms
    ),

    compared AS (
        SELECT
            means.*,
            means.before_s * means.growth AS expected_s,
            means.after_s - expected_s AS change_s,
            ttp_change_margin(errors.before_error, errors.after_error) AS margin_s,
            journey.name,
            CASE
                WHEN
                    edits.has_other_clock OR edits.has_other_matching
                    OR (edits.has_other_paths AND NOT journey.is_corridor)
                    THEN 'The months were run with different settings or releases. Run them again with the same.'
                WHEN routes.is_rerouted AND (edits.has_other_map OR edits.has_other_network)
                    THEN 'The route differs between the months, and so does the map or the list of links.'
                WHEN routes.measured_change > 0.05
                    THEN 'Sensors cover a different share of the route in the two spans.'
                WHEN abs(means.after_poor_share - means.before_poor_share) > 0.1
                    THEN 'More readings are doubted in one span. A sudden step may be the scheme, or a faulty sensor.'
            END AS caveat
        FROM means
        CROSS JOIN errors
        CROSS JOIN journey
        CROSS JOIN routes
        CROSS JOIN ttp_edits(before_first, before_last, after_first, after_last) AS edits
    )

    SELECT
        corridor::VARCHAR AS pair_id,
        name,
        before_days,
        after_days,
        before_s,
        after_s,
        expected_s,
        change_s,
        change_s - margin_s AS change_low_s,
        change_s + margin_s AS change_high_s,
        coalesce(abs(change_s) > margin_s + 1e-6, FALSE) AS is_clear,
        ttp_is_thin(coalesce(observed_share, 0), least(before_poor_share, after_poor_share))
        OR least(before_days, after_days) < 5 AS is_thin,
        caveat,
        control_before_s,
        control_after_s,
        before_p95_s,
        after_p95_s,
        observed_share
    FROM compared
    WHERE
        ttp_checked_day_types(day_types)
        AND ttp_checked_comparison(corridor, before_first, before_last, after_first, after_last, control, hours);
