WITH counted AS (
    SELECT
        CASE
            WHEN rank = 1 OR link_id IS null THEN coalesce(problem, 'kept')
            WHEN is_superseded THEN 'superseded'
            ELSE 'repeated'
        END AS outcome,
        CASE WHEN rank = 1 AND link_id IS NOT null THEN 1 ELSE row_count END AS row_count
    FROM ranked_links
    UNION ALL
    SELECT
        'repeated' AS outcome,
        row_count - 1 AS row_count
    FROM ranked_links
    WHERE rank = 1 AND link_id IS NOT null
)

SELECT
    outcome,
    sum(row_count)::BIGINT AS row_count
FROM counted
GROUP BY outcome;
