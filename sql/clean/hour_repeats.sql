-- The rows of some hours that share their link and timestamp with another. Equal rows count once. Of rows that differ,
-- observed ones go before the publisher's in-fill and the month's own files before a neighbour's; the distinct rows
-- that remain, such as a road's lanes, are averaged, by their vehicles if each gives them.
WITH distinct_rows AS (
    SELECT
        hour_rows.link,
        hour_rows.span,
        hour_rows.hour,
        hour_rows.time_ns,
        hour_rows.samples,
        hour_rows.is_observed,
        hour_rows.is_neighbour,
        hour_rows.is_counted,
        count(*) AS row_count
    FROM hour_rows
    SEMI JOIN repeated_keys ON hour_rows.link = repeated_keys.link AND hour_rows.span = repeated_keys.span
    GROUP BY ALL
),

ranked AS (
    SELECT
        *,
        rank() OVER (PARTITION BY link, span, hour ORDER BY is_observed DESC, is_neighbour ASC) = 1 AS is_averaged,
        row_number() OVER (
            PARTITION BY link, span, hour ORDER BY is_observed DESC, is_neighbour ASC, time_ns ASC, samples ASC
        ) = 1 AS is_kept,
        bool_and(samples IS NOT null) OVER (PARTITION BY link, span, hour, is_observed, is_neighbour) AS has_samples,
        if(is_averaged, if(has_samples, samples, 1), 0)::HUGEINT AS weight
    FROM distinct_rows
)

SELECT
    link,
    span,
    hour,
    is_observed,
    is_neighbour,
    is_counted,
    is_kept,
    row_count,
    (sum(weight * time_ns) OVER reading // sum(weight) OVER reading)::BIGINT AS mean_ns,
    NOT is_kept AND time_ns != min(if(is_kept, time_ns, null)) OVER reading AS is_conflict
FROM ranked
WINDOW reading AS (PARTITION BY link, span, hour);
