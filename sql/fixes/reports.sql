-- Which vehicles report in each quarter hour, under the names by which a feed's month is judged to be whole.
SELECT DISTINCT
    vehicle::VARCHAR AS link_id,
    to_timestamp($start_s + floor(time_s / 900) * 900) AS instant
FROM part;
