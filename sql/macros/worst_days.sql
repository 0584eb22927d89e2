-- One row per date, worst first and thin ones last: by how much the average journey ran over its usual time, for all
-- pairs and hours, or for the given hours and pair or corridor.
-- @date: The local date.
-- @day_type, observed_share: As in journey_reliability.
-- @departures: How many count. Those with nothing observed are left out, unless a link on the way was faulty or silent.
-- @mean_s, usual_s, excess_s: Their mean driven time, their mean usual time, and the difference.
-- @links: The three most to blame. Each departure's excess is put down to its worst_link_id, up to that link's own
-- excess, so a link's excess_s is its part of the day's.
-- @is_thin: Whether the journeys were under half observed or over a quarter on poor times.
CREATE OR REPLACE MACRO worst_days(first_date, last_date, pair := NULL, hours := NULL) AS TABLE
    WITH by_link AS (
        SELECT
            date,
            day_type,
            worst_link_id AS link_id,
            count(*) AS departures,
            sum(driven_s) AS driven_s,
            sum(usual_s) AS usual_s,
            sum(observed_share) AS observed_share,
            sum(poor_share) AS poor_share,
            sum(greatest(least(worst_link_excess_s, driven_s - usual_s), 0)) AS excess_s
        FROM journeys_between(first_date, last_date)
        WHERE
            (observed_share > 0 OR poor_share > 0)
            AND if(pair IS NULL, NOT is_corridor, pair_id = pair::VARCHAR)
            AND ttp_checked_pair(pair, first_date := first_date, last_date := last_date)
            AND (hours IS NULL OR list_contains(hours::INTEGER[], hour))
        GROUP BY date, day_type, worst_link_id
    ),

    days AS (
        SELECT
            date,
            day_type,
            sum(departures)::BIGINT AS departures,
            sum(driven_s) / sum(departures) AS mean_s,
            sum(usual_s) / sum(departures) AS usual_s,
            sum(observed_share) / sum(departures) AS observed_share,
            sum(poor_share) / sum(departures) AS poor_share,
            max({ 'excess_s': excess_s, 'link_id': link_id }, 3) FILTER (link_id IS NOT NULL AND excess_s > 0) AS worst
        FROM by_link
        GROUP BY date, day_type
    ),

    causes AS (
        SELECT
            date,
            departures,
            unnest(worst) AS link
        FROM days
    ),

    roads AS (
        SELECT
            month,
            link_id,
            min(road) AS road
        FROM link_periods
        WHERE ttp_in_months(month, first_date, last_date)
        GROUP BY month, link_id
    ),

    named AS (
        SELECT
            causes.date,
            list(
                {
                    'link_id': roads.link_id,
                    'road': roads.road,
                    'excess_s': causes.link['excess_s'] / causes.departures
                }
                ORDER BY causes.link['excess_s'] DESC, roads.link_id ASC
            ) AS links
        FROM causes
        INNER JOIN roads ON ttp_month(causes.date) = roads.month AND causes.link['link_id'] = roads.link_id
        GROUP BY causes.date
    )

    SELECT
        days.date,
        days.day_type,
        days.departures,
        days.mean_s,
        days.usual_s,
        days.mean_s - days.usual_s AS excess_s,
        coalesce(named.links, []) AS links,
        days.observed_share,
        ttp_is_thin(days.observed_share, days.poor_share) AS is_thin
    FROM days
    LEFT JOIN named ON days.date = named.date
    ORDER BY is_thin ASC, excess_s DESC, days.date ASC;
