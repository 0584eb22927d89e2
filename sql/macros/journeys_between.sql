-- The rows of journey_times and corridor_times in a span of dates: those of the best of the k, or of the path with the
-- given rank. Where an id has stood for ends over 50 m apart, only the months with its latest solved ends are kept.
-- @month, hour, minute, instant, date, day_type, split, method, k, rank, driven_s, instant_s, free_flow_s,
-- observed_share, poor_share, is_complete, best_rank, first_path_s, usual_s, worst_link_id, worst_link_excess_s: As in
-- journey_times.
-- @pair_id, is_corridor: As in journey_reliability.
CREATE OR REPLACE MACRO journeys_between(first_date, last_date, path_rank := NULL) AS TABLE
    WITH moved AS (
        SELECT
            month,
            pair_id
        FROM ttp_journeys()
        WHERE ttp_in_months(month, first_date, last_date)
        QUALIFY since_month != arg_max(since_month, month) OVER (PARTITION BY pair_id)
    )

    SELECT times.* FROM ttp_journey_times() AS times
    ANTI JOIN moved ON times.month = moved.month AND times.pair_id = moved.pair_id
    WHERE
        ttp_in_span(times.month, times.date, first_date, last_date)
        -- DuckDB skips row groups by a column's range, but not by whether it is null.
        AND if(path_rank IS NULL, times.best_rank > 0, times.rank = path_rank);
