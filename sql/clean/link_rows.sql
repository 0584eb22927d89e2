-- A format's links, with a default for each column that it leaves out. Equal rows are counted, not repeated.
WITH every_column AS (
    SELECT
        null::VARCHAR AS link_id,
        null::VARCHAR AS alias,
        null::BOOLEAN AS owns_alias,
        null::VARCHAR AS road,
        null::DOUBLE AS length_m,
        null::DOUBLE AS length_km,
        null::DOUBLE AS length_miles,
        null::DOUBLE AS from_lon,
        null::DOUBLE AS from_lat,
        null::DOUBLE AS to_lon,
        null::DOUBLE AS to_lat,
        null::VARCHAR AS geometry,
        null::DOUBLE AS lon,
        null::DOUBLE AS lat,
        null::VARCHAR AS unreadable_place,
        null::VARCHAR AS osm_from_node,
        null::VARCHAR AS osm_to_node,
        null::VARCHAR AS osm_way_id,
        null::DOUBLE AS heading_deg,
        null::VARCHAR AS direction,
        null::VARCHAR AS timezone,
        null::DOUBLE AS version,
        null::TIMESTAMP AS edition_date,
        null::TIMESTAMP AS valid_from,
        null::TIMESTAMP AS valid_until,
        null::VARCHAR AS problem
    WHERE false
    UNION ALL BY NAME
    SELECT * FROM format_rows
),

derived AS (
    SELECT
        *,
        coalesce(length_m, length_km * 1000, length_miles * 1609.344) AS any_length_m,
        coalesce(valid_from, edition_date) AS first_day,
        -- As in `staged_rows.sql`.
        regexp_replace(osm_from_node || '-' || osm_to_node, '[.,]0+\b', '', 'g') AS node_ids,
        list_transform(
            [osm_from_node, osm_to_node, osm_way_id],
            LAMBDA spelled: try_cast(regexp_extract(spelled, '^(-?\d+)([.,]0+)?$', 1) AS BIGINT)
        ) AS osm_ids
    FROM every_column
)

SELECT
    coalesce(link_id, node_ids) AS link_id,
    CASE WHEN coalesce(owns_alias, true) THEN coalesce(alias, node_ids) END AS alias,
    CASE
        WHEN lower(road) NOT IN ('', 'null', 'na', 'n/a', '#n/a', 'nan')
            THEN regexp_replace(road, '^(\d+)[.,]0+$', '\1')
    END AS road,
    CASE WHEN isfinite(any_length_m) AND any_length_m > 0 THEN any_length_m END AS length_m,
    from_lon,
    from_lat,
    to_lon,
    to_lat,
    CASE WHEN lower(geometry) NOT IN ('null', 'none', 'na', 'n/a', '#n/a', 'nan') THEN geometry END AS geometry,
    lon,
    lat,
    osm_ids[1] AS osm_from_node,
    osm_ids[2] AS osm_to_node,
    osm_ids[3] AS osm_way_id,
    coalesce(unreadable_place, CASE WHEN osm_ids[1] IS null OR osm_ids[2] IS null THEN node_ids END)
        AS unreadable_place,
    CASE WHEN isfinite(heading_deg) THEN heading_deg END AS heading_deg,
    CASE WHEN lower(direction) NOT IN ('null', 'na', 'n/a', '#n/a', 'nan') THEN direction END AS direction,
    CASE WHEN lower(timezone) NOT IN ('null', 'na') THEN timezone END AS timezone,
    CASE WHEN isfinite(version) THEN version ELSE coalesce(epoch(first_day), 0) END AS version,
    coalesce(greatest(0, epoch(first_day) - $mid_month_s::DOUBLE, $mid_month_s::DOUBLE - epoch(valid_until)), 0)
        AS out_of_date_s,
    problem,
    count(*) AS row_count
FROM derived
GROUP BY ALL;
