-- As journey_reliability, for any span of dates: one row per pair or corridor, hour and day type, with percentiles of
-- all the span's departures together. It is for the best of the k, or for the path with the given rank.
-- @pair_id, name, hour, day_type, departures, mean_s, p50_s, p80_s, p95_s, free_flow_s, buffer_index,
-- planning_time_index, observed_share, complete_share, is_thin, is_corridor, poor_share: As in journey_reliability.
CREATE OR REPLACE MACRO journey_reliability_between(first_date, last_date, path_rank := NULL) AS TABLE
    WITH spread AS (
        SELECT
            pair_id,
            hour,
            day_type,
            count(*) AS departures,
            avg(driven_s) AS mean_s,
            quantile_cont(driven_s, [0.5, 0.8, 0.95]) AS at_s,
            avg(free_flow_s) AS free_flow_s,
            avg(observed_share) AS observed_share,
            avg(poor_share) AS poor_share,
            avg(is_complete::INTEGER) AS complete_share
        FROM journeys_between(first_date, last_date, path_rank := path_rank)
        GROUP BY pair_id, hour, day_type
    )

    SELECT
        spread.pair_id,
        names.name,
        spread.hour,
        spread.day_type,
        spread.departures,
        spread.mean_s,
        spread.at_s[1] AS p50_s,
        spread.at_s[2] AS p80_s,
        spread.at_s[3] AS p95_s,
        spread.free_flow_s,
        spread.at_s[3] / spread.mean_s - 1 AS buffer_index,
        spread.at_s[3] / spread.free_flow_s AS planning_time_index,
        spread.observed_share,
        spread.complete_share,
        ttp_is_thin(spread.observed_share, spread.poor_share) OR spread.departures < 20 AS is_thin,
        names.is_corridor,
        spread.poor_share
    FROM spread
    INNER JOIN ttp_pair_names(first_date, last_date) AS names ON spread.pair_id = names.pair_id;
