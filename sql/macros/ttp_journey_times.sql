-- journey_times with the corridors. A corridor has one route, so it is both the best of the k and the path of rank 1.
CREATE OR REPLACE MACRO ttp_journey_times() AS TABLE
    SELECT
        *,
        FALSE AS is_corridor
    FROM journey_times
    UNION ALL BY NAME
    SELECT
        * RENAME (corridor_id AS pair_id),
        1::SMALLINT AS best_rank,
        TRUE AS is_corridor
    FROM corridor_times
    UNION ALL BY NAME
    SELECT
        * RENAME (corridor_id AS pair_id),
        1::SMALLINT AS rank,
        TRUE AS is_corridor
    FROM corridor_times;
