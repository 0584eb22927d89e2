-- What the ids and timestamps looked like, for messages.
SELECT
    (SELECT min(wall)::DATE FROM moments) AS first_day,
    (SELECT max(wall)::DATE FROM moments) AS last_day,
    (SELECT coalesce(bool_or(has_offset), false) FROM moments) AS has_offsets,
    (SELECT coalesce(bool_or(NOT has_offset AND wall IS NOT null), false) FROM moments) AS has_local_times,
    (SELECT coalesce(bool_or(happened_twice), false) FROM moments) AS has_repeated_hour,
    (SELECT min(left(trim(date || ' ' || time), 60)) FROM moments WHERE wall IS null) AS unreadable_time,
    (SELECT coalesce(list(DISTINCT timezone ORDER BY timezone), []) FROM spelled_ids) AS timezones,
    (SELECT count(*) FROM numbered_links) AS listed_links,
    (SELECT count(DISTINCT link) FROM spelled_ids) AS known_links,
    (SELECT count(*) FROM spelled_ids WHERE link IS null AND spelled_id != '') AS unknown_links,
    (SELECT coalesce(min(left(link_id, 60), 3), []) FROM numbered_links) AS listed_examples,
    (SELECT coalesce(min(left(spelled_id, 60), 3), []) FROM spelled_ids WHERE link IS null AND spelled_id != '')
        AS unknown_examples,
    (
        SELECT coalesce(list(DISTINCT intervals.training_minutes ORDER BY intervals.training_minutes), [])
        FROM intervals
        WHERE intervals.link IN (SELECT spelled_ids.link FROM spelled_ids)
    ) AS intervals_minutes;
