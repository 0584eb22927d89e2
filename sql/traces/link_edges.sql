-- A measured stretch shares its time as the steps did. No two stretches overlap, so there is nothing to reconcile.
SELECT
    steps.link_id,
    steps.seq,
    steps.edge_id,
    steps.from_fraction,
    steps.to_fraction,
    coalesce(fitted_shares.time_share, steps.time_share) AS time_share,
    fitted_shares.edge_id IS NOT null AS is_measured,
    if(is_measured, 1, null)::DOUBLE AS factor, -- noqa: RF02
    if(is_measured, 1000, null)::SMALLINT AS weight -- noqa: RF02
FROM conflated_link_edges AS steps
LEFT JOIN fitted_shares ON steps.edge_id = fitted_shares.edge_id
ORDER BY steps.link_id, steps.seq;
