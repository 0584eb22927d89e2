-- The months in which each of a month's pairs and corridors is the same journey as then.
CREATE OR REPLACE MACRO ttp_same_journeys(year_month) AS TABLE
    SELECT
        month,
        pair_id
    FROM ttp_journeys()
    QUALIFY bool_or(month = year_month) OVER (PARTITION BY pair_id, since_month);
