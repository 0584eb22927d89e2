-- What delay costs the demand file's trips: one row per pair or corridor and day type, the costliest first. Each
-- departure carries a quarter of its hour's trips, a pair's on the best of its k paths.
-- @pair_id, name, is_corridor, day_type, observed_share: As in journey_reliability.
-- @days: How many days the row covers.
-- @trips: How many vehicles set out on them.
-- @delay_hours: Their vehicle hours over free flow.
-- @unreliability_hours: The vehicle hours of delay that daily variation is worth: each trip counts the standard
-- deviation of its time of day's driven time in its month, times reliability_ratio.
-- @cost: Both, at demand.value_of_time or at the price given here. Null without one.
-- @is_thin: Whether there are under five days, or the trips are under half observed or over a quarter on poor times.
CREATE OR REPLACE MACRO delay_cost(first_date, last_date, reliability_ratio := 0.8, price := NULL) AS TABLE
    WITH quarters AS (
        SELECT
            month,
            pair_id,
            day_type,
            hour,
            count(*) AS departures,
            sum(greatest(driven_s - free_flow_s, 0)) AS delay_s,
            coalesce(stddev_samp(driven_s), 0) AS deviation_s,
            sum(observed_share) AS observed_share,
            sum(poor_share) AS poor_share
        -- Each month has its own demand, so a journey whose ends have moved still counts in the months before.
        FROM ttp_journey_times()
        WHERE ttp_in_span(month, date, first_date, last_date) AND best_rank > 0
        GROUP BY month, pair_id, day_type, hour, minute
    ),

    weighted AS (
        SELECT
            quarters.month,
            quarters.pair_id,
            quarters.day_type,
            quantile_disc(quarters.departures, 0.5) AS days,
            sum(demand.trips / 4 * quarters.departures) AS trips,
            sum(demand.trips / 4 * quarters.delay_s) / 3600 AS delay_hours,
            reliability_ratio * sum(demand.trips / 4 * quarters.departures * quarters.deviation_s) / 3600
                AS unreliability_hours,
            sum(demand.trips / 4 * quarters.observed_share) AS observed_trips,
            sum(demand.trips / 4 * quarters.poor_share) AS poor_trips,
            coalesce(price::DOUBLE, any_value(demand.value_of_time)) AS value_of_time
        FROM quarters
        INNER JOIN demand
            ON
                quarters.month = demand.month
                AND quarters.pair_id = demand.pair_id
                AND quarters.hour = demand.hour
                AND quarters.day_type = demand.day_type
        GROUP BY quarters.month, quarters.pair_id, quarters.day_type
    ),

    totals AS (
        SELECT
            weighted.pair_id,
            names.name,
            names.is_corridor,
            weighted.day_type,
            sum(weighted.days)::INTEGER AS days,
            sum(weighted.trips) AS trips,
            sum(weighted.delay_hours) AS delay_hours,
            sum(weighted.unreliability_hours) AS unreliability_hours,
            if(
                count(weighted.value_of_time) = count(*),
                sum(weighted.value_of_time * (weighted.delay_hours + weighted.unreliability_hours)),
                NULL
            ) AS cost,
            sum(weighted.observed_trips) / nullif(sum(weighted.trips), 0) AS observed_share,
            sum(weighted.poor_trips) / nullif(sum(weighted.trips), 0) AS poor_share
        FROM weighted
        INNER JOIN ttp_pair_names(first_date, last_date) AS names ON weighted.pair_id = names.pair_id
        GROUP BY weighted.pair_id, names.name, names.is_corridor, weighted.day_type
    ),

    -- The check stands apart, because DuckDB would skip it if there were no rows to apply it to.
    checked AS (
        SELECT
            * EXCLUDE (poor_share),
            coalesce(ttp_is_thin(observed_share, poor_share), FALSE) OR days < 5 AS is_thin
        FROM totals
        UNION ALL BY NAME
        SELECT NULL AS pair_id
        WHERE NOT ttp_checked_demand(first_date, last_date)
    )

    SELECT * FROM checked
    ORDER BY delay_hours + unreliability_hours DESC, pair_id ASC, day_type ASC;
