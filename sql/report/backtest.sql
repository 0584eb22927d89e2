-- How the month before's advice fared in each month, or in the given one.
SELECT
    month,
    advice_month,
    day_type,
    departures,
    on_time_share
FROM backtest(month := $driven_month)
ORDER BY month, day_type;
