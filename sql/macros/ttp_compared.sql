-- Tests each row of the named table, which has before_days_s and after_days_s, lists of daily times in order of date.
-- known_variance is error that the days do not show. study_s, map_s and sensor_s say how large a change each of those
-- could make. The list as a whole is held to 5% of false alarms, by Benjamini and Hochberg's rule.
CREATE OR REPLACE MACRO ttp_compared(spans_table) AS TABLE
    WITH means AS MATERIALIZED (
        SELECT
            * EXCLUDE (before_days_s, after_days_s),
            len(before_days_s) AS before_days,
            len(after_days_s) AS after_days,
            list_avg(before_days_s) AS before_s,
            list_avg(after_days_s) AS after_s,
            ttp_mean_error(before_days_s) AS before_error,
            ttp_mean_error(after_days_s) AS after_error
        FROM query_table(spans_table)
        WHERE len(before_days_s) > 0 AND len(after_days_s) > 0
    ),

    spreads AS (
        SELECT
            *,
            after_s - before_s AS change_s,
            -- No feed is steady to half a percent, however alike its days are.
            known_variance + (0.005 * before_s) ** 2 AS assumed,
            sqrt(before_error['variance'] + after_error['variance'] + assumed) AS error_s,
            ttp_change_freedom(before_error, after_error, known_variance := assumed) AS freedom
        FROM means
    ),

    ranked AS (
        SELECT
            *,
            error_s * ttp_student_t(freedom) AS margin_s,
            ttp_chance(change_s / error_s, freedom) AS chance,
            0.05 * row_number() OVER (ORDER BY chance NULLS LAST) / count(chance) OVER () AS allowed_chance
        FROM spreads
    )

    SELECT
        *,
        change_s - margin_s AS change_low_s,
        change_s + margin_s AS change_high_s,
        CASE
            WHEN NOT coalesce(
                abs(change_s) > margin_s AND chance <= max(chance) FILTER (chance <= allowed_chance) OVER (), FALSE
            ) THEN NULL
            WHEN study_s >= abs(change_s) THEN 'study'
            WHEN map_s >= abs(change_s) THEN 'map'
            WHEN sensor_s >= abs(change_s) THEN 'sensor'
            ELSE 'traffic'
        END AS cause,
        coalesce(cause = 'traffic', FALSE) AS is_clear
    FROM ranked;
