-- People know motorways and trunk roads by their numbers, and streets by their names.
SELECT
    edge_id,
    from_node,
    to_node,
    length_m,
    if(regexp_matches(highway, '^(motorway|trunk)'), coalesce(ref, name), coalesce(name, ref)) AS road
FROM edges
WHERE month = $month
ORDER BY edge_id;
