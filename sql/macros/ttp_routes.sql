-- One row per month, journey and hour. routes lists those whose times were kept, and advised is the one with the least
-- mean time over the month, in which the training days' mean and the test days' count alike.
CREATE OR REPLACE MACRO ttp_routes(first_month, last_month) AS TABLE
    WITH months AS MATERIALIZED (
        SELECT
            month,
            method,
            k,
            has_each_path
        FROM ttp_months()
    ),

    figures AS (
        SELECT
            month,
            pair_id,
            hour,
            method,
            k,
            rank,
            mean_time_s AS mean_s,
            length_m
        FROM paths
        UNION ALL
        SELECT
            month,
            pair_id,
            hour,
            method,
            k,
            rank,
            mean_s,
            0 AS length_m
        FROM reliability
        WHERE split = 'test' AND rank > 0
    ),

    routes AS (
        SELECT
            figures.month,
            figures.pair_id,
            figures.hour,
            { 'rank': figures.rank, 'length_m': sum(figures.length_m) } AS route,
            -- In milliseconds, and a tie goes to the lower rank.
            round(1000 * sum(figures.mean_s)) + figures.rank / 1000 AS time_ms
        FROM figures
        INNER JOIN months ON figures.month = months.month AND figures.method = months.method AND figures.k = months.k
        WHERE figures.month BETWEEN first_month AND last_month AND (months.has_each_path OR figures.rank = 1)
        GROUP BY figures.month, figures.pair_id, figures.hour, figures.rank
    )

    SELECT
        month,
        pair_id,
        hour,
        arg_min(route, time_ms) AS advised,
        list(route) AS routes
    FROM routes
    GROUP BY month, pair_id, hour
    UNION ALL
    SELECT
        corridors.month,
        corridors.corridor_id AS pair_id,
        hours.hour::TINYINT AS hour,
        { 'rank': 1::SMALLINT, 'length_m': corridors.length_m } AS advised,
        [advised] AS routes
    FROM corridors
    CROSS JOIN range(24) AS hours (hour)
    WHERE corridors.month BETWEEN first_month AND last_month AND corridors.status = 'solved';
