-- A node is written `latitude ; longitude`.
WITH nodes AS (
    SELECT
        *,
        string_split(replace(start_node, ',', '.'), ';') AS start_parts,
        string_split(replace(end_node, ',', '.'), ';') AS end_parts
    FROM published
)

SELECT
    link_id,
    road,
    length_m,
    try_cast(start_parts[2] AS DOUBLE) AS from_x,
    try_cast(start_parts[1] AS DOUBLE) AS from_y,
    try_cast(end_parts[2] AS DOUBLE) AS to_x,
    try_cast(end_parts[1] AS DOUBLE) AS to_y,
    model_version AS version
FROM nodes;
