-- It describes the past: to plan a trip, use leave_by. One row per pair or corridor and day type of departure, for all
-- if pair is null. It is for the best of the k, or for the path with the given rank.
-- @pair_id, name, day_type, mean_s, observed_share: As in journey_reliability.
-- @leave_at: The last quarter hour at which a driver could have left and been on time that share of the time.
-- @allow_s: From leave_at to arrive_by, over midnight if need be.
-- @departures, on_time_share: How many departures there were at that time, and the share that were on time.
-- @is_latest: False where the next quarter hour lies in an hour that was not solved, and might have done too.
-- @is_thin: Whether there are under 20 departures, or they are under half observed.
CREATE OR REPLACE MACRO when_to_leave(
    pair, arrive_by, first_date := '1900-01-01', last_date := '2999-12-31', on_time := 0.95, path_rank := NULL
) AS TABLE
    WITH departures AS (
        SELECT
            *,
            (epoch(arrive_by::TIME)::INTEGER - 3600 * hour::INTEGER - 60 * minute::INTEGER + 86400) % 86400 AS allow_s
        FROM journeys_between(first_date, last_date, path_rank := path_rank)
        WHERE
            (pair IS NULL OR pair_id = pair::VARCHAR)
            AND ttp_checked_pair(pair, first_date := first_date, last_date := last_date)
    ),

    tried AS (
        SELECT
            pair_id,
            day_type,
            allow_s,
            count(*) AS departures,
            avg((driven_s <= allow_s)::INTEGER) AS on_time_share,
            avg(driven_s) AS mean_s,
            avg(observed_share) AS observed_share,
            allow_s - lag(allow_s, 1, 0) OVER (PARTITION BY pair_id, day_type ORDER BY allow_s) <= 900 AS is_latest
        FROM departures
        GROUP BY pair_id, day_type, allow_s
    )

    SELECT
        tried.pair_id,
        names.name,
        tried.day_type,
        arrive_by::TIME - to_seconds(tried.allow_s) AS leave_at,
        tried.allow_s,
        tried.mean_s,
        tried.on_time_share,
        tried.departures,
        tried.observed_share,
        tried.is_latest,
        tried.observed_share < 0.5 OR tried.departures < 20 AS is_thin
    FROM tried
    INNER JOIN ttp_pair_names(first_date, last_date) AS names ON tried.pair_id = names.pair_id
    WHERE tried.on_time_share >= on_time - 1e-9
    QUALIFY tried.allow_s = min(tried.allow_s) OVER (PARTITION BY tried.pair_id, tried.day_type);
