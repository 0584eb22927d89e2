-- The report's headline for working days: the hour that needs most time, and the journey that needs most slack.
WITH journeys AS (
    SELECT advised.* REPLACE (pair_names.name AS name, past.is_thin AS is_thin)
    FROM advised
    INNER JOIN pair_names ON advised.pair_id = pair_names.pair_id
    INNER JOIN journey_reliability AS past
        ON advised.pair_id = past.pair_id AND advised.hour = past.hour AND advised.day_type = past.day_type
    WHERE advised.advice_month = $month AND past.month = $month AND past.day_type = 'working'
),

worst AS (
    SELECT * FROM journeys
    ORDER BY is_thin ASC, slack_s DESC, pair_id ASC, hour ASC
    LIMIT 1
)

SELECT
    journeys.hour,
    round(avg(journeys.typical_s), 2) AS typical_s,
    round(avg(journeys.allow_s), 2) AS allow_s,
    bool_or(journeys.is_cautious) AS is_cautious,
    count(*) FILTER (journeys.is_thin) AS thin_journeys,
    worst.name AS worst_name,
    worst.hour AS worst_hour,
    worst.typical_s AS worst_typical_s,
    worst.allow_s AS worst_allow_s
FROM journeys
CROSS JOIN worst
GROUP BY ALL
ORDER BY round(avg(journeys.allow_s), 2) DESC, journeys.hour ASC
LIMIT 1;
