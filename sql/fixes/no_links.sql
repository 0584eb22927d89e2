-- The columns of `clean/links`, with no rows.
SELECT
    null::VARCHAR AS link_id,
    null::VARCHAR AS road,
    null::DOUBLE AS length_m,
    null::VARCHAR AS kind,
    null::DOUBLE AS heading_deg,
    null::DOUBLE AS end_accuracy_m,
    null::VARCHAR AS problem,
    null::DOUBLE AS drawn_length_m,
    null::GEOMETRY AS geometry
WHERE false;
