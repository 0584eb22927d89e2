-- One row per month, journey, hour, day type and route that advice is about: the month's own advised route, and the one
-- that a driver follows on the advice of the month before. That one is known by its length, since edges' ids change. If
-- no path has that length to within a metre, the month's own stands in. times_s leaves out wholly imputed departures.
CREATE OR REPLACE MACRO ttp_route_times(first_month, last_month) AS TABLE
    WITH routes AS MATERIALIZED (
        SELECT
            routes.*,
            journeys.name,
            journeys.is_corridor,
            journeys.since_month,
            12 * left(routes.month, 4)::INTEGER + right(routes.month, 2)::INTEGER AS month_number
        FROM ttp_routes(first_month, last_month) AS routes
        INNER JOIN ttp_journeys() AS journeys ON routes.month = journeys.month AND routes.pair_id = journeys.pair_id
    ),

    compared AS (
        SELECT
            routes.* EXCLUDE (routes),
            earlier.advised IS NOT NULL AS has_earlier,
            list_min(list_transform(routes.routes, LAMBDA route: {
                'apart_m': least(round(abs(route['length_m'] - earlier.advised.length_m), 3), 1),
                'is_other': route['rank'] != routes.advised.rank,
                'rank': route['rank']
            })) AS followed
        FROM routes
        LEFT JOIN routes AS earlier
            ON
                routes.pair_id = earlier.pair_id AND routes.since_month = earlier.since_month
                AND routes.hour = earlier.hour AND routes.month_number = earlier.month_number + 1
    ),

    wanted AS MATERIALIZED (
        SELECT
            *,
            ttp_route_key(month, pair_id, hour, rank) AS route_key
        FROM (
            SELECT
                *,
                unnest(if(followed.is_other, [advised.rank, followed.rank], [advised.rank])) AS rank
            FROM compared
        ) AS ranks
    ),

    best_only AS (
        SELECT month FROM ttp_months()
        WHERE NOT has_each_path
    ),

    -- Read apart, so that the best of the k is not read at all unless some month has nothing else.
    times AS (
        SELECT
            ttp_route_key(month, pair_id, hour, rank) AS route_key,
            day_type,
            driven_s,
            observed_share
        FROM ttp_journey_times()
        WHERE month BETWEEN first_month AND last_month AND rank > 0
        UNION ALL
        SELECT
            ttp_route_key(month, pair_id, hour, 1) AS route_key,
            day_type,
            coalesce(first_path_s, driven_s) AS driven_s,
            observed_share
        FROM journey_times
        SEMI JOIN best_only ON journey_times.month = best_only.month
        WHERE month BETWEEN first_month AND last_month
    ),

    driven AS (
        SELECT
            route_key,
            day_type,
            -- One list is gathered sooner than two, so a sign marks the wholly imputed.
            list(if(observed_share > 0, driven_s, -driven_s)::FLOAT) AS signed_s,
            avg(observed_share) AS observed_share
        FROM times
        SEMI JOIN wanted ON times.route_key = wanted.route_key
        GROUP BY route_key, day_type
    )

    SELECT
        wanted.month,
        wanted.month_number,
        wanted.pair_id,
        wanted.name,
        wanted.is_corridor,
        wanted.since_month,
        wanted.hour,
        driven.day_type,
        wanted.rank,
        wanted.rank = wanted.advised.rank AS is_advised,
        wanted.has_earlier AND wanted.rank = wanted.followed.rank AS is_followed,
        wanted.followed.apart_m >= 1 AS is_stand_in,
        list_filter(driven.signed_s, LAMBDA time_s: time_s > 0) AS times_s,
        if(driven.observed_share = 0, -list_avg(driven.signed_s), NULL) AS imputed_s,
        driven.observed_share
    FROM driven
    INNER JOIN wanted ON driven.route_key = wanted.route_key;
