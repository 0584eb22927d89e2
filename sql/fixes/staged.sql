-- A file's fixes, with hashes in place of the ids. Every second of a month can be spelled differently, so the seconds
-- are taken off a timestamp here, and only its distinct minutes go through the slow reading of dates and zones.
WITH split AS (
    SELECT
        *,
        try_cast(replace(time, ',', '.') AS DOUBLE) AS number,
        -- Seconds, milliseconds, microseconds or nanoseconds since 1970.
        CASE
            WHEN number BETWEEN 1e9 AND 2e9 THEN number
            WHEN number BETWEEN 1e12 AND 2e12 THEN number / 1e3
            WHEN number BETWEEN 1e15 AND 2e15 THEN number / 1e6
            WHEN number BETWEEN 1e18 AND 2e18 THEN number / 1e9
        END AS epoch_s,
        CASE
            WHEN epoch_s IS null
                THEN regexp_extract(time, '^(.*?\d:\d\d):([0-5]\d(?:[.,]\d+)?)(.*)$', ['minute', 'seconds', 'rest'])
        END AS part
    FROM published
)

SELECT
    md5_number_lower(regexp_replace(replace(vehicle_id, chr(160), ' '), '^(\d+)[.,]0+$', '\1')) AS vehicle,
    coalesce(md5_number_lower(trip_id), 0) AS trip,
    if(epoch_s IS null, coalesce(date, ''), '') AS date,
    CASE
        WHEN epoch_s IS NOT null THEN ''
        WHEN part['minute'] != '' THEN part['minute'] || ':00' || part['rest']
        ELSE coalesce(time, '')
    END AS time,
    epoch_s,
    coalesce(try_cast(replace(part['seconds'], ',', '.') AS DOUBLE), 0) AS seconds,
    lon,
    lat,
    coalesce(is_in_service, 1) AS is_in_service
FROM split;
