-- By day type: the share of the journeys' hours that rest on few readings, and the journeys whose hours all do.
WITH by_pair AS (
    SELECT
        day_type,
        pair_id,
        count(*) AS hours,
        count(*) FILTER (is_thin) AS thin_hours
    FROM journey_figures
    GROUP BY day_type, pair_id
)

SELECT
    day_type,
    count(*) AS journeys,
    count(*) FILTER (thin_hours = hours) AS at_all_hours,
    sum(thin_hours) / sum(hours) AS share
FROM by_pair
GROUP BY day_type
ORDER BY list_position(['working', 'weekend', 'holiday'], day_type);
