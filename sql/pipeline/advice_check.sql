SELECT
    day_type,
    sum(next_departures)::BIGINT AS departures,
    sum(next_on_time) / sum(next_departures) AS on_time_share
FROM advised
WHERE advice_month < $month AND next_departures > 0
GROUP BY day_type
ORDER BY day_type = 'working' DESC, departures DESC, day_type ASC
LIMIT 1;
