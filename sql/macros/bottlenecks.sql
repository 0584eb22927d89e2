-- One row per link, worst first and thin ones last: the delay over free flow that it adds to the study's journeys, on
-- the given day types and in all periods of the day or those given. If every month of the span has demand, the order
-- and delay_share follow delay_hours. A link that was renumbered goes by its latest id.
-- @link_id, road: As in link_days.
-- @journeys, delay_s: How many of the pairs' departures drive over it, and their total time on it over free flow.
-- @mean_delay_s: delay_s / journeys.
-- @delay_share: Its share of all the links' delay.
-- @observed_share: How often it was observed when it was driven.
-- @is_thin: Whether that is under a half, or under 20 times.
-- @vehicles, delay_hours: As in link_demand.
CREATE OR REPLACE MACRO bottlenecks(first_date, last_date, day_types := ['working'], periods := NULL) AS TABLE
    WITH weighting AS (
        SELECT len(ttp_months_without_demand(first_date, last_date)) = 0 AS has_demand
    ),

    loads AS (
        SELECT
            link_id,
            date,
            period,
            vehicles,
            delay_hours
        FROM link_demand
        WHERE ttp_in_months(month, first_date, last_date) AND (SELECT weighting.has_demand FROM weighting)
    ),

    totals AS (
        SELECT
            ids.latest_id AS link_id,
            arg_max(days.road, days.date) AS road,
            sum(days.journeys)::BIGINT AS journeys,
            sum(days.delay_s) AS delay_s,
            sum(days.observations) AS observations,
            coalesce(
                weighted_avg(days.observations / days.instants, loads.vehicles),
                weighted_avg(days.observations / days.instants, days.journeys)
            ) AS observed_share,
            sum(loads.vehicles) AS vehicles,
            sum(loads.delay_hours) AS delay_hours
        FROM link_days AS days
        INNER JOIN ttp_link_ids(first_date, last_date) AS ids ON days.month = ids.month AND days.link_id = ids.link_id
        LEFT JOIN loads ON days.link_id = loads.link_id AND days.date = loads.date AND days.period = loads.period
        WHERE
            ttp_in_span(days.month, days.date, first_date, last_date)
            AND list_contains(day_types, days.day_type)
            AND (periods IS NULL OR list_contains(periods::VARCHAR[], days.period))
            AND (days.journeys > 0 OR loads.vehicles > 0)
        GROUP BY ids.latest_id
    ),

    weighted AS (
        SELECT
            totals.* REPLACE (
                if(weighting.has_demand, coalesce(totals.vehicles, 0), NULL) AS vehicles,
                if(weighting.has_demand, coalesce(totals.delay_hours, 0), NULL) AS delay_hours
            ),
            if(weighting.has_demand, coalesce(totals.delay_hours, 0), totals.delay_s) AS delay
        FROM totals
        CROSS JOIN weighting
    )

    SELECT
        link_id,
        road,
        journeys,
        delay_s,
        delay_s / nullif(journeys, 0) AS mean_delay_s,
        greatest(delay, 0) / nullif(sum(greatest(delay, 0)) OVER (), 0) AS delay_share,
        observed_share,
        observed_share < 0.5 OR observations < 20 AS is_thin,
        vehicles,
        delay_hours
    FROM weighted
    ORDER BY is_thin ASC, delay DESC, delay_s DESC, link_id ASC;
