-- How the month before's advice fared in each month, as the macro backtest counts it.
SELECT
    ttp_add_months(advice_month, 1) AS month,
    advice_month,
    day_type,
    sum(next_on_time) / sum(next_departures) AS on_time_share
FROM advised
WHERE next_departures > 0
GROUP BY advice_month, day_type;
