-- The rows of the demand file, each with what becomes of it.
WITH journeys AS (
    SELECT
        pair_id,
        status
    FROM pairs
    UNION ALL BY NAME
    SELECT
        corridor_id AS pair_id,
        status
    FROM corridors
)

SELECT
    given_demand.pair_id::VARCHAR AS pair_id,
    given_demand.hour::TINYINT AS hour,
    given_demand.day_type::VARCHAR AS day_type,
    given_demand.trips,
    $value_of_time::DOUBLE AS value_of_time, -- noqa: RF02
    given_demand.row,
    CASE
        WHEN journeys.status IS NULL THEN 'unknown_id'
        WHEN journeys.status != 'solved' THEN 'journey_skipped'
        WHEN given_demand.hour NOT IN (SELECT instants.hour FROM instants) THEN 'hour_not_solved'
        ELSE 'kept'
    END AS outcome
FROM given_demand
LEFT JOIN journeys ON given_demand.pair_id = journeys.pair_id
ORDER BY given_demand.pair_id, given_demand.hour, given_demand.day_type;
