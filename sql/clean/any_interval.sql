SELECT min(interval_minutes) AS interval_minutes FROM intervals;
