-- What the ids and timestamps looked like, for messages.
WITH lengths AS (
    SELECT DISTINCT unnest([training_minutes, other_minutes]) AS minutes FROM intervals
    WHERE link IN (SELECT spelled_ids.link FROM spelled_ids)
)

SELECT
    (SELECT min(wall)::DATE FROM moments WHERE is_own) AS first_day,
    (SELECT max(wall)::DATE FROM moments WHERE is_own) AS last_day,
    (SELECT coalesce(bool_or(has_offset), false) FROM moments) AS has_offsets,
    (SELECT coalesce(bool_or(NOT has_offset AND wall IS NOT null), false) FROM moments) AS has_local_times,
    (SELECT coalesce(bool_or(happened_twice), false) FROM moments) AS has_repeated_hour,
    (SELECT min(left(trim(date || ' ' || time), 60)) FROM moments WHERE wall IS null AND is_own) AS unreadable_time,
    (SELECT coalesce(list(DISTINCT timezone ORDER BY timezone), []) FROM spelled_ids) AS timezones,
    (SELECT count(*) FROM numbered_links) AS listed_links,
    (SELECT count(DISTINCT link) FROM spelled_ids) AS known_links,
    (SELECT count(*) FROM spelled_ids WHERE link IS null AND spelled_id != '') AS unknown_links,
    (SELECT coalesce(min(left(link_id, 60), 3), []) FROM numbered_links) AS listed_examples,
    (SELECT coalesce(min(left(spelled_id, 60), 3), []) FROM spelled_ids WHERE link IS null AND spelled_id != '')
        AS unknown_examples,
    (SELECT coalesce(list(minutes ORDER BY minutes), []) FROM lengths WHERE minutes IS NOT null) AS intervals_minutes;
