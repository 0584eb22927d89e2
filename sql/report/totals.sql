-- One row of counts and means over the whole month.
WITH pair_counts AS (
    SELECT
        count(*) AS pairs,
        count(*) FILTER (status = 'solved') AS solved_pairs
    FROM pairs
    WHERE month = $month
),

link_counts AS (
    SELECT
        count(*) AS links,
        count(*) FILTER (status = 'matched') AS matched_links,
        count(*) FILTER (is_measured AND round(confidence, 2) < $doubtful_confidence) AS doubtful_links,
        count(*) FILTER (is_measured) AS measured_links
    FROM link_matches
    WHERE month = $month
),

rated AS (
    SELECT
        count(lottr) FILTER (is_thin IS NOT TRUE) AS rated_links,
        count(*) FILTER (is_reliable AND is_thin IS NOT TRUE) AS reliable_links,
        count(lottr) FILTER (is_thin) AS thin_links
    FROM link_reliability
    WHERE month = $month
),

network AS (
    SELECT
        sum(length_m) / 1000 AS network_km,
        coalesce(sum(length_m) FILTER (is_measured), 0) / 1000 AS measured_km
    FROM edges
    WHERE month = $month
),

support AS (
    SELECT
        count(*) AS results,
        avg(observed_share) AS observed_share,
        avg(measured_share) AS measured_share
    FROM evidence
    WHERE month = $month AND method = $method AND k = $k AND split = $split
),

savings AS (
    SELECT avg(mean_saving_s) AS mean_saving_s
    FROM pair_reliability
    WHERE month = $month AND method = $method AND k = $k AND split = $split
),

proofs AS (
    SELECT avg(is_optimal::INTEGER) AS optimal_share
    FROM errors
    WHERE month = $month AND method = $method AND k = $k AND split = 'train'
)

SELECT * -- noqa: AM04, RF02
FROM pair_counts, link_counts, rated, network, support, savings, proofs;
