-- What the ids and timestamps looked like, for messages.
WITH of_times AS (
    SELECT
        min(if(is_own, wall::DATE, null)) AS first_day,
        max(if(is_own, wall::DATE, null)) AS last_day,
        count(*) FILTER (is_own AND has_offset) > 0 AS has_offsets,
        count(*) FILTER (is_own AND NOT has_offset AND wall IS NOT null) > 0 AS has_local_times,
        count(*) FILTER (happened_twice AND problem IS null) > 0 AS has_repeated_hour,
        min(if(is_own AND wall IS null, left(trim(date || ' ' || time), 60), null)) AS unreadable_time
    FROM utc_moments
),

of_ids AS (
    SELECT
        list_sort(list(DISTINCT timezone)) AS timezones,
        count(DISTINCT link) AS known_links,
        count(*) FILTER (link IS null AND spelled_id != '') AS unknown_links,
        coalesce(min(left(spelled_id, 60), 3) FILTER (link IS null AND spelled_id != ''), []) AS unknown_examples
    FROM spelled_ids
),

of_hours AS (
    SELECT coalesce(min(hour_number) = 1 AND max(hour_number) = 24, false) AS has_hours_from_one
    FROM spelled_times
),

-- Only the first of an id's directions has the id as its alias.
of_directions AS (
    SELECT coalesce(min(links.link_id, 3), []) AS undirected_examples
    FROM spelled_ids AS ids
    INNER JOIN numbered_links AS links ON ids.link = links.link
    WHERE starts_with(links.link_id, links.alias || ':') AND ids.spelled_id != links.link_id
),

of_links AS (
    SELECT
        count(*) AS listed_links,
        coalesce(min(left(link_id, 60), 3), []) AS listed_examples
    FROM numbered_links
),

of_intervals AS (
    SELECT coalesce(list_sort(list_distinct(flatten(list([training_minutes, other_minutes])))), []) AS intervals_minutes
    FROM intervals
    WHERE link IN (SELECT spelled_ids.link FROM spelled_ids)
)

SELECT
    of_times.*,
    of_ids.*,
    of_hours.*,
    of_directions.*,
    of_links.*,
    of_intervals.*,
    length_check.speed_unit_ratio
FROM of_times
CROSS JOIN of_ids
CROSS JOIN of_hours
CROSS JOIN of_directions
CROSS JOIN of_links
CROSS JOIN of_intervals
CROSS JOIN length_check;
