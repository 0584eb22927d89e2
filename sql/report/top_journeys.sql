-- The head of each ranking of journeys, for each day type and hour, and over all hours, where scope_hour is null.
-- A journey stands once in a ranking, at the hour that puts it highest. What rests on few readings comes last.
WITH candidates AS (
    SELECT
        *,
        'slack' AS ranking,
        slack_s AS score
    FROM journey_figures
    WHERE allow_s IS NOT NULL
    UNION ALL BY NAME
    SELECT
        *,
        'choice' AS ranking,
        saving_s AS score
    FROM journey_figures
    WHERE routes_to_keep > 1
    UNION ALL BY NAME
    SELECT
        *,
        'change' AS ranking,
        abs(change_s) AS score
    FROM changes
    WHERE is_clear AND NOT is_thin
    UNION ALL BY NAME
    SELECT
        *,
        'corridor' AS ranking,
        slack_s AS score
    FROM advised
    WHERE is_corridor AND advice_month = $month
),

scoped AS (
    SELECT
        *,
        unnest([hour, NULL]) AS scope_hour
    FROM candidates
),

once AS (
    SELECT * FROM scoped
    QUALIFY row_number() OVER (
        PARTITION BY ranking, day_type, scope_hour, pair_id ORDER BY is_thin ASC, score DESC NULLS LAST, hour ASC
    ) = 1
)

SELECT
    *, -- noqa: AM04
    count(*) OVER (PARTITION BY ranking, day_type, scope_hour) AS ranked,
    row_number() OVER (
        PARTITION BY ranking, day_type, scope_hour ORDER BY is_thin ASC, score DESC NULLS LAST, pair_id ASC
    ) AS place
FROM once
QUALIFY place <= $most
ORDER BY place;
