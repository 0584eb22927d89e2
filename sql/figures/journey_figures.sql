-- One row per pair, hour and day type, as driven on the best of the paths, and the advice for the month ahead.
-- Rounded, so that noise in the last digits orders nothing.
-- @typical_s, allow_s, is_cautious: As in advice.
-- @advised_rank, slack_s: The route that is advised, and its allow_s less its typical_s.
-- @routes_to_keep, vias: How many routes are the fastest one time in 20 or more, and their main roads.
-- @saving_s: What the best route at each departure saves on the best single route.
WITH routes AS (
    SELECT
        pair_id,
        hour,
        day_type,
        count(*) FILTER (is_worth_keeping) AS routes_to_keep,
        coalesce(list(via ORDER BY fastest_share DESC, rank ASC) FILTER (is_worth_keeping AND via IS NOT NULL), [])
            AS vias,
        min(mean_s) AS one_route_mean_s
    FROM route_figures
    GROUP BY ALL
)

SELECT
    journeys.pair_id,
    pair_names.name,
    journeys.hour,
    journeys.day_type,
    journeys.departures,
    round(journeys.mean_s, 1) AS mean_s,
    round(journeys.p95_s, 1) AS p95_s,
    advised.rank AS advised_rank,
    advised.typical_s,
    advised.allow_s,
    advised.slack_s,
    advised.is_cautious,
    round(journeys.buffer_index, 4) AS buffer_index,
    routes.routes_to_keep,
    routes.vias,
    round(routes.one_route_mean_s - round(journeys.mean_s, 1), 1) AS saving_s,
    round(journeys.observed_share, 3) AS observed_share,
    round(journeys.complete_share, 3) AS complete_share,
    journeys.is_thin
FROM journey_reliability AS journeys
INNER JOIN pair_names ON journeys.pair_id = pair_names.pair_id
INNER JOIN routes
    ON journeys.pair_id = routes.pair_id AND journeys.hour = routes.hour AND journeys.day_type = routes.day_type
INNER JOIN advised
    ON journeys.pair_id = advised.pair_id AND journeys.hour = advised.hour AND journeys.day_type = advised.day_type
WHERE journeys.month = $month AND advised.advice_month = $month
ORDER BY journeys.pair_id, journeys.hour, journeys.day_type;
