-- One row per path of a solution. `slot` puts spare paths last, and otherwise keeps the solver's order.
WITH listed AS (
    SELECT
        solution_id,
        pair_id,
        hour,
        unnest(route_ids) AS route_id,
        unnest(is_spare) AS is_spare,
        generate_subscripts(route_ids, 1) AS position
    FROM solutions
)

SELECT
    * EXCLUDE (position),
    row_number() OVER (PARTITION BY solution_id ORDER BY is_spare, position) AS slot
FROM listed;
