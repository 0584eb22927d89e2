-- What the gate judges.
WITH links AS (
    SELECT
        count(*) AS links,
        count(*) FILTER (status = 'matched') AS matched_links,
        count(*) FILTER (is_measured) AS measured_links
    FROM link_matches
),

times AS (
    SELECT
        coalesce(list_avg(list(observed_share ORDER BY instant)), 0) AS observed_share,
        count(DISTINCT date) AS days_with_readings
    FROM window_columns
    WHERE is_solved
)

SELECT
    links.*,
    times.*
FROM links
CROSS JOIN times;
