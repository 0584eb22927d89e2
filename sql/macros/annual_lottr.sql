-- One row per link: its level of travel time reliability over a calendar year, as in 23 CFR 490.511, from all the
-- year's observed times in the worst of the four daytime periods. A link is known by its ends, and has its latest id.
-- @link_id, lottr, is_reliable, is_thin: As in link_reliability.
-- @road, period, p50_s, p80_s, observations: As in link_periods.
-- @months: How many have observed times in that period. The federal measure wants 12.
CREATE OR REPLACE MACRO annual_lottr(calendar_year) AS TABLE
    WITH months AS NOT MATERIALIZED (
        SELECT link_periods.* REPLACE (ids.latest_id AS link_id)
        FROM link_periods
        INNER JOIN ttp_link_ids(calendar_year || '-01-01', calendar_year || '-12-31') AS ids
            ON link_periods.month = ids.month AND link_periods.link_id = ids.link_id
        WHERE
            link_periods.month BETWEEN calendar_year || '-01' AND calendar_year || '-12'
            AND link_periods.period != 'night'
            AND ttp_checked_span(calendar_year || '-01-01', calendar_year || '-12-31')
    ),

    periods AS (
        SELECT
            link_id,
            period,
            row_number() OVER ()::INTEGER AS number,
            arg_max(road, month) AS road,
            count(p50_s) AS months,
            sum(instants)::BIGINT AS instants,
            sum(observations)::BIGINT AS observations,
            min(p50_s) AS low_p50_s,
            max(p50_s) AS high_p50_s,
            min(p80_s) AS low_p80_s,
            max(p80_s) AS high_p80_s
        FROM months
        GROUP BY link_id, period
    ),

    seconds AS (
        SELECT
            periods.number,
            periods.low_p50_s,
            periods.high_p50_s,
            periods.low_p80_s,
            periods.high_p80_s,
            unnest(months.times_s) AS time_s,
            unnest(months.counts) AS observations
        FROM months
        INNER JOIN periods ON months.link_id = periods.link_id AND months.period = periods.period
    ),

    counts AS (
        SELECT
            number,
            -- A year's percentile lies among its months', so the times before and between those ranges need no sorting.
            if(time_s > high_p50_s, greatest(time_s, low_p80_s), greatest(time_s, low_p50_s)) AS at_s,
            sum(observations::DOUBLE) AS observations
        FROM seconds
        WHERE time_s <= high_p80_s
        GROUP BY number, at_s
    ),

    running AS (
        SELECT
            number,
            at_s,
            sum(observations) OVER (PARTITION BY number ORDER BY at_s ROWS UNBOUNDED PRECEDING) AS up_to
        FROM counts
    ),

    percentiles AS (
        SELECT
            running.number,
            min(running.at_s) FILTER (2 * running.up_to >= periods.observations) AS p50_s,
            min(running.at_s) FILTER (5 * running.up_to >= 4 * periods.observations) AS p80_s
        FROM running
        INNER JOIN periods ON running.number = periods.number
        GROUP BY running.number
    )

    SELECT
        periods.link_id,
        periods.road,
        round_even(percentiles.p80_s / nullif(percentiles.p50_s, 0), 2) AS lottr,
        lottr < 1.5 AS is_reliable,
        periods.period,
        percentiles.p50_s,
        percentiles.p80_s,
        periods.months,
        periods.observations,
        periods.observations < greatest(periods.instants / 2, 20) AS is_thin
    FROM percentiles
    INNER JOIN periods ON percentiles.number = periods.number
    QUALIFY row_number() OVER (PARTITION BY periods.link_id ORDER BY lottr DESC, is_thin ASC, periods.period ASC) = 1;
