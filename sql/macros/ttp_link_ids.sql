-- Each month's links in a span of dates, with the id that the same stretch of road had last. A link is known by its
-- ends, so it keeps its history when a feed renumbers it. If its id has since gone to another road, a month is added.
CREATE OR REPLACE MACRO ttp_link_ids(first_date, last_date) AS TABLE
    WITH drawn AS MATERIALIZED (
        SELECT
            link_id,
            [from_lon, from_lat] AS origin,
            [to_lon, to_lat] AS destination,
            matched_length_m,
            hash(round(from_lon, 4), round(from_lat, 4), round(to_lon, 4), round(to_lat, 4)) AS place,
            min(month) AS first_month,
            max(month) AS last_month,
            list(month) AS months,
            if(
                last_month = max(max(month)) OVER (PARTITION BY link_id),
                link_id,
                link_id || ' (until ' || last_month || ')'
            ) AS title
        FROM link_matches
        WHERE ttp_in_months(month, first_date, last_date)
        GROUP BY link_id, from_lon, from_lat, to_lon, to_lat, matched_length_m
    ),

    alike AS (
        SELECT
            own,
            other
        FROM drawn AS own
        INNER JOIN drawn AS other ON own.link_id = other.link_id
        WHERE
            greatest(
                ttp_metres_apart(own.origin, other.origin), ttp_metres_apart(own.destination, other.destination), 0
            ) <= greatest(50, 0.02 * own.matched_length_m)
        UNION ALL
        SELECT
            own,
            other
        FROM drawn AS own
        INNER JOIN drawn AS other ON own.place = other.place
        WHERE own.last_month < other.first_month AND own.origin[1] IS NOT NULL
    )

    SELECT
        unnest(own['months']) AS month,
        own['link_id'] AS link_id,
        -- Of parallel roads between the same ends, the one of the same length.
        first(
            other['title'] ORDER BY
                other['last_month'] DESC,
                abs(other['matched_length_m'] / own['matched_length_m'] - 1) > 0.1 ASC,
                other['link_id'] = own['link_id'] DESC,
                other['link_id'] ASC
        ) AS latest_id
    FROM alike
    GROUP BY own['link_id'], own['months'];
