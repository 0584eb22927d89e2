-- One reading for each link and timestamp. Equal rows count once. Of rows that differ, observed ones go before the
-- publisher's in-fill and the month's own files before a neighbour's; the distinct times that remain are averaged.
WITH distinct_rows AS (
    SELECT
        link,
        span,
        time_ns,
        is_observed,
        is_neighbour,
        is_counted,
        count(*) AS row_count
    FROM hour_rows
    GROUP BY ALL
),

contested AS (
    SELECT
        link,
        span
    FROM distinct_rows
    GROUP BY link, span
    HAVING count(*) > 1
),

ranked AS (
    SELECT
        *,
        rank() OVER (PARTITION BY link, span ORDER BY is_observed DESC, is_neighbour) = 1 AS is_used,
        row_number() OVER (PARTITION BY link, span ORDER BY is_observed DESC, is_neighbour, time_ns) = 1 AS is_first,
        row_number() OVER (PARTITION BY link, span, time_ns ORDER BY is_observed DESC, is_neighbour) > 1 AS is_repeat
    FROM distinct_rows
    SEMI JOIN contested ON distinct_rows.link = contested.link AND distinct_rows.span = contested.span
)

SELECT
    *,
    true AS is_used,
    'kept' AS outcome
FROM distinct_rows
ANTI JOIN contested ON distinct_rows.link = contested.link AND distinct_rows.span = contested.span
UNION ALL BY NAME
SELECT
    * EXCLUDE (time_ns, is_first, is_repeat, is_used),
    (sum(time_ns) FILTER (is_used) OVER reading // count_if(is_used) OVER reading)::BIGINT AS time_ns,
    is_first AS is_used,
    CASE WHEN is_first THEN 'kept' WHEN is_repeat THEN 'repeated' ELSE 'conflicting_repeat' END AS outcome
FROM ranked
WINDOW reading AS (PARTITION BY link, span);
