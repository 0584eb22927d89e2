-- As journey_changes, for each named road, period of the day and day type. A road's time is the sum of the observed
-- times of its links, in both directions, that both spans have. On a day when some were not observed, they are taken to
-- be as far from their means as the others were. Links are known by their ends.
-- @road, period: As in link_days.
-- @day_type, before_days, after_days, before_s, after_s, change_s, change_low_s, change_high_s, is_clear, cause: As in
-- journey_changes.
-- @links, link_ids: How many links are added up, and their latest ids.
-- @is_thin: Whether a span has under five days, or is under half observed.
CREATE OR REPLACE MACRO road_changes(before_first, before_last, after_first, after_last) AS TABLE
    WITH faults AS MATERIALIZED (
        SELECT ids.latest_id AS link_id
        FROM ttp_lasting_faults(before_first, before_last, after_first, after_last) AS faults
        LEFT JOIN
            ttp_link_ids(
                least(before_first::DATE, after_first::DATE), greatest(before_last::DATE, after_last::DATE)
            ) AS ids
            ON faults.month = ids.month AND faults.link_id = ids.link_id
        WHERE faults.link_id IS NULL OR ids.link_id IS NOT NULL
    ),

    links AS (
        SELECT
            link_id,
            period,
            day_type,
            arg_max(road, date) AS road,
            avg(mean_s) AS mean_s,
            avg(mean_s) FILTER (is_after) - avg(mean_s) FILTER (is_before) AS change_s,
            dense_rank() OVER (ORDER BY arg_max(road, date), period, day_type)::INTEGER AS number
        FROM ttp_observed_link_days(before_first, before_last, after_first, after_last)
        GROUP BY link_id, period, day_type
        HAVING count(road) > 0 AND bool_or(is_before) AND bool_or(is_after)
    ),

    roads AS (
        SELECT
            number,
            road,
            period,
            day_type,
            count(*) AS links,
            list_sort(list(link_id)) AS link_ids,
            sum(mean_s) AS mean_s,
            sum(if(link_id IN (SELECT faults.link_id FROM faults), change_s, 0)) AS faulty_change_s
        FROM links
        GROUP BY number, road, period, day_type
    ),

    days AS (
        SELECT
            links.number,
            cells.date,
            cells.is_before,
            cells.is_after,
            sum(cells.mean_s) / sum(links.mean_s) AS ratio,
            sum(cells.observations / cells.instants) AS observed_links
        FROM ttp_observed_link_days(before_first, before_last, after_first, after_last) AS cells
        INNER JOIN links
            ON cells.link_id = links.link_id AND cells.period = links.period AND cells.day_type = links.day_type
        GROUP BY links.number, cells.date, cells.is_before, cells.is_after
    ),

    sides AS (
        SELECT
            days.number,
            list(roads.mean_s * days.ratio ORDER BY days.date) FILTER (days.is_before) AS before_days_s,
            list(roads.mean_s * days.ratio ORDER BY days.date) FILTER (days.is_after) AS after_days_s,
            least(avg(days.observed_links) FILTER (days.is_before), avg(days.observed_links) FILTER (days.is_after))
                AS observed_links
        FROM days
        INNER JOIN roads ON days.number = roads.number
        GROUP BY days.number
    ),

    spans AS (  -- noqa: ST03
        SELECT
            roads.*,
            sides.* EXCLUDE (number),
            0 AS known_variance,
            if(edits.has_other_clock, 'infinity'::DOUBLE, 0) AS study_s,
            0 AS map_s,
            -- Twice, so that faulty links are named if they make half of the change.
            if(
                (SELECT bool_or(faults.link_id IS NULL) FROM faults), 'infinity'::DOUBLE, 2 * abs(roads.faulty_change_s)
            ) AS sensor_s
        FROM roads
        INNER JOIN sides ON roads.number = sides.number
        CROSS JOIN ttp_edits(before_first, before_last, after_first, after_last) AS edits
        WHERE edits.is_checked
    )

    SELECT
        road,
        period,
        day_type,
        links,
        before_days,
        after_days,
        before_s,
        after_s,
        change_s,
        change_low_s,
        change_high_s,
        is_clear,
        observed_links / links < 0.5 OR least(before_days, after_days) < 5 AS is_thin,
        cause,
        link_ids
    FROM ttp_compared(spans);
