-- One row: what besides traffic differs among the months of two spans of dates. A span that can have no rows is an
-- error.
CREATE OR REPLACE MACRO ttp_edits(before_first, before_last, after_first, after_last) AS TABLE
    WITH months AS (
        SELECT
            *,
            from_json(input_hashes, '[{"role": "VARCHAR", "sha256": "VARCHAR"}]') AS inputs
        FROM ttp_months()
        WHERE ttp_in_either(month, before_first, before_last, after_first, after_last)
    )

    SELECT
        count(DISTINCT hash(method, k)) > 1 AS has_other_paths,
        bool_and(has_each_path) AS has_each_path,
        count(DISTINCT json_extract_string(settings, [
            '$.timezone', '$.holidays', '$.weekend', '$.traffic.timezone', '$.traffic.time_marks'
        ])) > 1 AS has_other_clock,
        -- How readings become edges' times, which a new format changes too.
        count(DISTINCT hash(
            format_version,
            json_extract_string(settings, ['$.conflate.search_radius_m', '$.conflate.site_reach_m']),
            ttp_input_hashes(inputs, 'overrides')
        )) > 1 AS has_other_matching,
        count(DISTINCT hash(
            json_extract_string(
                settings, ['$.network.roads', '$.network.turns', '$.network.classes', '$.conflate.connector_m']
            ),
            ttp_input_hashes(inputs, 'links')
        )) > 1 AS has_other_network,
        count(DISTINCT ttp_input_hashes(inputs, 'map')) > 1 AS has_other_map,
        ttp_checked_span(before_first, before_last) AND ttp_checked_span(after_first, after_last) AS is_checked
    FROM months;
