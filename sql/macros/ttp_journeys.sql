-- Every month's solved pairs and corridors. An id is the same journey in all months with the same since_month: the
-- first month in which it had these ends, to within 50 m, and for a corridor this length, to within 2%.
CREATE OR REPLACE MACRO ttp_journeys() AS TABLE
    WITH shapes AS (
        SELECT
            pair_id,
            is_corridor,
            length_m,
            min(month) AS first_month,
            list({ 'month': month, 'name': name }) AS months,
            -- From text, because a plain DuckDB has no spatial functions.
            string_split(trim(first(geometry)::VARCHAR, 'LINESTRING ()'), ', ') AS points
        FROM ttp_listed_journeys()
        WHERE status = 'solved'
        -- As bytes, because DuckDB 1.5 does not compare geometries from Parquet files reliably.
        GROUP BY pair_id, is_corridor, length_m, st_aswkb(geometry)
    ),

    ends AS (
        SELECT
            * EXCLUDE (points),
            string_split(points[1], ' ')::DOUBLE[] AS origin,
            string_split(points[-1], ' ')::DOUBLE[] AS destination
        FROM shapes
    )

    SELECT
        unnest(own.months)['month'] AS month,
        unnest(own.months)['name'] AS name,
        own.pair_id,
        own.is_corridor,
        min(other.first_month) AS since_month
    FROM ends AS own
    INNER JOIN ends AS other ON own.pair_id = other.pair_id
    WHERE
        greatest(ttp_metres_apart(own.origin, other.origin), ttp_metres_apart(own.destination, other.destination)) <= 50
        AND abs(own.length_m - other.length_m) <= 0.02 * own.length_m
    GROUP BY own.pair_id, own.is_corridor, own.months;
