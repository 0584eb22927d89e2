SELECT
    corridors.corridor_id,
    corridors.name,
    advised.hour,
    advised.day_type,
    advised.typical_s,
    advised.allow_s,
    advised.slack_s,
    advised.is_thin
FROM advised
INNER JOIN corridors ON advised.pair_id = corridors.corridor_id AND advised.advice_month = corridors.month
WHERE corridors.month = $month
ORDER BY corridors.corridor_id, advised.hour, advised.day_type;
