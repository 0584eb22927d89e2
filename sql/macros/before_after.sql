-- How a corridor's or a pair's mean driven time changed between two spans of dates, in one row. hours and day_types
-- choose the departures, and except_dates leaves days out. control is another id, or a list of them. With no observed
-- day, times are null.
-- @pair_id, name, before_days, after_days, before_s, after_s: As in journey_changes.
-- @expected_s: before_s, changed in the control's proportion.
-- @change_s: after_s - expected_s.
-- @change_low_s, change_high_s: A 95% interval that takes a day as one sample, and allows for runs of bad days.
-- @is_clear: Whether the interval leaves out zero.
-- @is_thin: Whether a span has under five observed days or is under half observed, or both are over a quarter on poor
-- times.
-- @caveat: What besides traffic could have made a change.
-- @control_before_s, control_after_s: The control's mean time in that span.
-- @before_p95_s, after_p95_s: The journey's 95th percentile in that span.
-- @observed_share: The mean share of its length that was observed, in the span with less.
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
