-- One row per WebTRIS site: a point, with its road and direction of travel read out of its name.
WITH named AS (
    SELECT
        link_id,
        description,
        status,
        lon,
        lat,
        lower(concat(name, '; ', direction)) AS words,
        coalesce(
            nullif(regexp_extract(name, '(?i)\b(?:site at|on link|on road|on) ([AM]\d+(?:\(M\)|M\b| Toll)?)', 1), ''),
            nullif(regexp_extract(description, '^([AM]\d+M?)/', 1), '')
        ) AS road_number
    FROM published
),

oriented AS (
    SELECT
        *,
        -- The last direction in a name is the site's own: "A5 eastbound ...; GPS Ref: ...; Westbound".
        regexp_extract(words, '.*\b(north|east|south|west)bound', 1) AS compass_point,
        -- Seen from the middle of Manchester's ring or London's.
        CASE road_number
            WHEN 'M60' THEN degrees(atan2((lon + 2.245) * cos(radians(lat)), lat - 53.475))
            WHEN 'M25' THEN degrees(atan2((lon + 0.13) * cos(radians(lat)), lat - 51.49))
        END AS ring_bearing_deg
    FROM named
),

sites AS (
    SELECT
        *,
        coalesce(
            CASE
                WHEN regexp_matches(words, 'anti-?clockwise') THEN (ring_bearing_deg + 270) % 360
                WHEN contains(words, 'clockwise') THEN (ring_bearing_deg + 450) % 360
            END,
            90 * (list_position(['north', 'east', 'south', 'west'], compass_point) - 1)
        ) AS heading_deg
    FROM oriented
)

SELECT
    link_id,
    description AS alias,
    status,
    regexp_replace(road_number, '(\d)M$', '\1(M)') AS road,
    lon AS from_x,
    lat AS from_y,
    true AS is_site,
    heading_deg,
    CASE
        -- A slip road's site lies too near the carriageway to be told from it, and its speed is not the carriageway's.
        -- In a marker post such as M4/2295A, A and B are the carriageways and J to M their slip roads.
        WHEN
            regexp_matches(description, '/\d+[J-M]\d?$')
            OR regexp_matches(words, '\b(exit|access|slip|link road)\b|; *(roundabout|carriageway ?connector)')
            THEN 'site_on_slip_road'
        WHEN heading_deg IS null THEN 'site_without_direction'
    END AS problem
FROM sites;
