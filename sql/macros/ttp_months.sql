-- The published months that have driven times, with the method and k whose paths were driven.
CREATE OR REPLACE MACRO ttp_months() AS TABLE
    WITH solved AS (
        SELECT
            *,
            json_extract_string(settings, '$.solve.methods[*]') AS methods,
            json_extract(settings, '$.solve.k')::INTEGER[] AS ks
        FROM runs
        WHERE format_version > 1
    )

    SELECT
        month,
        if(list_contains(methods, 'exact'), 'exact', methods[1]) AS method,
        if(list_contains(ks, 5), 5, list_max(ks)) AS k,
        json_extract_string(settings, '$.solve.journey_times') = 'all' AS has_each_path,
        format_version,
        settings,
        input_hashes
    FROM solved;
