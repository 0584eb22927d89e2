-- The hour at which the average journey is slowest, and the journey that needs the most slack in that hour.
WITH journeys AS (
    SELECT
        past.*,
        advised.typical_s,
        advised.allow_s,
        advised.is_cautious,
        coalesce(past.name, past.pair_id) AS title,
        advised.allow_s / advised.typical_s AS slack
    FROM journey_reliability AS past
    INNER JOIN recent_advice AS advised
        ON
            past.month = advised.advice_month AND past.pair_id = advised.pair_id AND past.hour = advised.hour
            AND past.day_type = advised.day_type
    WHERE past.month = $month AND past.day_type = 'working' AND NOT past.is_thin AND NOT past.is_corridor
)

SELECT
    hour,
    avg(mean_s) AS mean_s,
    avg(p95_s) AS p95_s,
    first(title ORDER BY buffer_index DESC, pair_id ASC) AS worst_name,
    first(mean_s ORDER BY buffer_index DESC, pair_id ASC) AS worst_mean_s,
    first(p95_s ORDER BY buffer_index DESC, pair_id ASC) AS worst_p95_s,
    avg(typical_s) AS typical_s,
    avg(allow_s) AS allow_s,
    first(title ORDER BY slack DESC, pair_id ASC) AS slackest_name,
    first(typical_s ORDER BY slack DESC, pair_id ASC) AS slackest_typical_s,
    first(allow_s ORDER BY slack DESC, pair_id ASC) AS slackest_allow_s,
    bool_or(is_cautious) AS is_cautious
FROM journeys
GROUP BY hour
ORDER BY avg(mean_s / free_flow_s) DESC, hour ASC
LIMIT 1;
