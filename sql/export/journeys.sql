-- One row per pair, hour and day type, drawn along the path that was most often the fastest.
SELECT
    paths.month,
    journeys.* EXCLUDE (vias), -- noqa: AM04, RF02
    paths.label AS usually_via,
    paths.geometry
FROM journey_figures AS journeys
INNER JOIN route_figures AS routes
    ON journeys.pair_id = routes.pair_id AND journeys.hour = routes.hour AND journeys.day_type = routes.day_type
INNER JOIN paths ON routes.pair_id = paths.pair_id AND routes.hour = paths.hour AND routes.rank = paths.rank
WHERE paths.month = $month AND paths.method = $method AND paths.k = $k
QUALIFY
    row_number() OVER (
        PARTITION BY routes.pair_id, routes.hour, routes.day_type ORDER BY routes.fastest_share DESC, routes.rank ASC
    ) = 1
ORDER BY journeys.pair_id, journeys.hour, journeys.day_type;
