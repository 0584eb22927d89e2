-- How each journey's routes differ between the months of two spans of dates, by hour. is_rerouted says that a first
-- path of one span is not among the other's, by length to within 0.5%, and is_redrawn that the journey's line has
-- changed. measured_change is the most by which the measured share of one first path differs.
CREATE OR REPLACE MACRO ttp_route_changes(before_first, before_last, after_first, after_last) AS TABLE
    WITH routes AS (
        SELECT
            month,
            pair_id,
            hour,
            rank,
            length_m,
            measured_share
        FROM paths
        SEMI JOIN ttp_months() AS months
            ON paths.month = months.month AND paths.method = months.method AND paths.k = months.k
        UNION ALL
        SELECT
            corridors.month,
            corridors.corridor_id AS pair_id,
            hours.hour,
            1 AS rank,
            corridors.length_m,
            corridors.measured_share
        FROM corridors
        CROSS JOIN range(24) AS hours (hour)
        WHERE corridors.status = 'solved'
    ),

    ways AS (
        SELECT
            pair_id,
            hour,
            round(length_m) AS length_m,
            ttp_in_months(month, after_first, after_last) AS is_after,
            bool_or(ttp_in_months(month, before_first, before_last)) AS is_before,
            min(rank) = 1 AS is_first,
            avg(measured_share) AS measured_share
        FROM routes
        WHERE ttp_in_either(month, before_first, before_last, after_first, after_last)
        GROUP BY ALL
    ),

    matched AS (
        SELECT
            own.pair_id,
            own.hour,
            own.measured_share,
            min(abs(own.measured_share - other.measured_share)) FILTER (
                if(own.is_after, other.is_before, other.is_after)
                AND abs(own.length_m - other.length_m) <= 0.005 * own.length_m + 1
            ) AS measured_change
        FROM ways AS own
        INNER JOIN ways AS other ON own.pair_id = other.pair_id AND own.hour = other.hour
        WHERE own.is_first
        GROUP BY own.pair_id, own.hour, own.length_m, own.is_after, own.measured_share
    ),

    lines AS (
        SELECT
            pair_id,
            count(DISTINCT st_aswkb(geometry)) > 1 AS is_redrawn
        FROM ttp_listed_journeys()
        WHERE status = 'solved' AND ttp_in_either(month, before_first, before_last, after_first, after_last)
        GROUP BY pair_id
    )

    SELECT
        matched.pair_id,
        matched.hour,
        lines.is_redrawn,
        bool_or(matched.measured_change IS NULL) AS is_rerouted,
        1 - min(matched.measured_share) AS unmeasured_share,
        max(matched.measured_change) AS measured_change
    FROM matched
    INNER JOIN lines ON matched.pair_id = lines.pair_id
    GROUP BY matched.pair_id, matched.hour, lines.is_redrawn;
