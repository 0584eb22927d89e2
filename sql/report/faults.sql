-- The feed's faults in local dates: those of the whole feed first, then the longest.
-- @road: As in link_days.
-- @first_date, last_date: The local dates on which it begins and ends.
SELECT
    link_faults.link_id,
    link_roads.road,
    link_faults.kind,
    timezone($timezone, link_faults.first_instant)::DATE AS first_date,
    timezone($timezone, link_faults.last_instant)::DATE AS last_date,
    link_faults.readings,
    link_faults.is_set_aside,
    link_faults.detail
FROM link_faults
LEFT JOIN link_roads ON link_faults.link_id = link_roads.link_id
WHERE link_faults.month = $month
ORDER BY
    link_faults.link_id IS NOT NULL ASC,
    link_faults.last_instant - link_faults.first_instant DESC,
    link_faults.readings DESC,
    link_faults.link_id ASC,
    link_faults.first_instant ASC,
    link_faults.kind ASC;
