-- Which roads do most good paths depend on? Each road at its busiest edge, latest month, largest k.
WITH latest AS (
    SELECT month FROM runs
    ORDER BY month DESC LIMIT 1
)

SELECT
    coalesce(ref, name, 'edge ' || edge_id) AS road,
    edge_id,
    pairs,
    captive_pairs,
    round(journeys, 1) AS journeys
FROM road_dependence
WHERE month = (SELECT latest.month FROM latest) AND method = 'exact'
QUALIFY
    k = max(k) OVER ()
    AND row_number() OVER (PARTITION BY k, road ORDER BY pairs DESC, captive_pairs DESC, edge_id ASC) = 1
ORDER BY pairs DESC, captive_pairs DESC, edge_id ASC
LIMIT 10;
