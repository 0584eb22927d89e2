SELECT reading_problem(value, time_s, kph, $max_speed_kph, $missing_values::DOUBLE[]) AS problem
FROM live_readings;
