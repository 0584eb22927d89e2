SELECT
    link,
    $interval_minutes::TINYINT AS training_minutes,
    $interval_minutes::TINYINT AS other_minutes
FROM numbered_links;
