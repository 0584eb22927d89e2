-- One row per stretch. A speed is null where it would be only an estimate.
SELECT
    round(from_m) AS from_m,
    round(to_m) AS to_m,
    road,
    list(4 * hour + minute // 15 ORDER BY time_of_day) AS quarters,
    list(if(is_measured AND observed_share > 0, round(speed_kph)::INTEGER, NULL) ORDER BY time_of_day) AS speeds_kph
FROM speed_scan($corridor_id, $first_date, $last_date, day_types := [$day_type])
GROUP BY from_m, to_m, road
ORDER BY from_m;
