-- One row per link and stretch of time in which its readings are doubted, or are absent where they usually are not.
-- @month: The month, as YYYY-MM.
-- @link_id: The link. Null for a fault of the whole feed.
-- @kind: As in month_faults. A feed_shift that covers the whole month is against the month before.
-- @first_instant: The first quarter hour.
-- @last_instant: The last one.
-- @readings: How many quarter hours of it have a reading.
-- @is_set_aside: Whether those readings were replaced by estimates. If not, they are used as they are.
-- @detail: What was seen, in words.
WITH levels AS (
    SELECT
        month,
        link_id,
        sum(observations) AS observations,
        sum(ln(greatest(p50_s, 1)) * observations) / sum(observations) AS level
    FROM link_periods
    WHERE observations > 0
    GROUP BY month, link_id
),

-- It is worked out here, and not stored, so that it does not depend on the order in which months were run.
shifts AS (
    SELECT
        later.month,
        (later.month || '-01')::TIMESTAMP AS local_start,
        sum(later.observations)::INTEGER AS readings,
        quantile_cont(exp(later.level - earlier.level), [0.25, 0.5, 0.75]) AS ratios
    FROM levels AS later
    INNER JOIN levels AS earlier
        ON
            later.link_id = earlier.link_id
            AND earlier.month = strftime((later.month || '-01')::DATE - 1, '%Y-%m')
    GROUP BY later.month
    HAVING count(*) > 1 AND (ratios[1] > 1.4 OR ratios[3] < 1 / 1.4)
),

feed_shifts AS MATERIALIZED (
    SELECT
        shifts.month,
        NULL::VARCHAR AS link_id,
        'feed_shift' AS kind,
        timezone(runs.timezone, shifts.local_start) AS first_instant,
        timezone(runs.timezone, shifts.local_start + INTERVAL 1 MONTH) - INTERVAL 15 MINUTE AS last_instant,
        shifts.readings,
        FALSE AS is_set_aside,
        format('is {:.2f} times ', greatest(shifts.ratios[2], 1 / shifts.ratios[2]))
        || if(shifts.ratios[2] > 1, 'slower', 'faster') || ' than last month on nearly every link'
        || if(abs(abs(ln(shifts.ratios[2])) - ln(1.609)) < 0.05, ', as when mph and km/h are confused', '') AS detail
    FROM shifts
    INNER JOIN runs ON shifts.month = runs.month
    WHERE runs.format_version >= 3
)

SELECT
    month,
    link_id,
    kind,
    first_instant,
    last_instant,
    readings,
    is_set_aside,
    detail
FROM month_faults
UNION ALL
SELECT * FROM feed_shifts;
