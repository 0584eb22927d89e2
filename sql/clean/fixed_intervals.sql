SELECT
    numbered_links.link,
    splits.is_training,
    $interval_minutes::TINYINT AS interval_minutes
FROM numbered_links
CROSS JOIN (VALUES (true), (false)) AS splits (is_training);
