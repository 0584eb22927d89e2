SELECT
    corridors.corridor_id,
    corridors.name,
    advised.hour,
    advised.day_type,
    advised.typical_s,
    advised.allow_s,
    round(advised.allow_s - advised.typical_s, 1) AS slack_s,
    advised.is_thin
FROM month_advice AS advised
INNER JOIN corridors ON advised.pair_id = corridors.corridor_id
WHERE corridors.month = $month
ORDER BY corridors.corridor_id, advised.hour, advised.day_type;
