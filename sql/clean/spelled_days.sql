SELECT DISTINCT spelled_day FROM spelled_times
ORDER BY spelled_day;
