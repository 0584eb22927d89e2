-- Every month's pairs and corridors, solved or not.
CREATE OR REPLACE MACRO ttp_listed_journeys() AS TABLE
    SELECT
        month,
        pair_id,
        name,
        status,
        FALSE AS is_corridor,
        0 AS length_m,
        geometry
    FROM pairs
    UNION ALL
    SELECT
        month,
        corridor_id AS pair_id,
        name,
        status,
        TRUE AS is_corridor,
        length_m,
        geometry
    FROM corridors;
