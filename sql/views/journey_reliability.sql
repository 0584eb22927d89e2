-- One row per month, pair or corridor, hour and day type: how long the journey took as it was driven, on the best of
-- its k paths. It describes the past, for a driver who knew the best path. For the time to allow, use advice.
-- @month, name: As in evidence.
-- @pair_id: The pair or corridor.
-- @hour: The local hour of departure.
-- @day_type: working, weekend or holiday.
-- @departures: How many departures the figures cover, four an hour, on training and test days alike.
-- @mean_s: The mean of their driven_s.
-- @p50_s: Its median.
-- @p80_s: Its 80th percentile, interpolated.
-- @p95_s: Its 95th percentile, interpolated. The next month runs over it more often than one time in 20.
-- @free_flow_s: The journey's free-flow time, as in reliability.
-- @buffer_index: (p95_s - mean_s) / mean_s.
-- @planning_time_index: p95_s / free_flow_s.
-- @observed_share: The mean share of the journey's length whose time was observed.
-- @complete_share: The share of the departures that arrive before the readings end.
-- @is_thin: Whether observed_share is under a half, poor_share is over a quarter, or there are under 20 departures.
-- @is_corridor: Whether it is a corridor.
-- @poor_share: The mean share of the journey's length whose time is_poor in link_times.
WITH spread AS (
    SELECT
        month,
        pair_id,
        hour,
        day_type,
        count(*) AS departures,
        avg(driven_s) AS mean_s,
        quantile_cont(driven_s, [0.5, 0.8, 0.95]) AS at_s,
        min(free_flow_s) AS free_flow_s,
        avg(observed_share) AS observed_share,
        avg(poor_share) AS poor_share,
        avg(is_complete::INTEGER) AS complete_share
    FROM ttp_journey_times()
    -- The rows whose rank is null. DuckDB skips row groups by a column's range, but not by whether it is null.
    WHERE best_rank > 0
    GROUP BY month, pair_id, hour, day_type
)

SELECT
    spread.month,
    spread.pair_id,
    pairs.name,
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
    pairs.is_corridor,
    spread.poor_share
FROM spread
INNER JOIN ttp_listed_journeys() AS pairs ON spread.month = pairs.month AND spread.pair_id = pairs.pair_id;
