SELECT
    coalesce(problem, 'usable') AS outcome,
    sum(fixes)::BIGINT AS fixes,
    min(first_s) AS first_s,
    max(last_s) AS last_s,
    sum(fit_if_swapped)::BIGINT AS fit_if_swapped
FROM tallies
GROUP BY outcome;
