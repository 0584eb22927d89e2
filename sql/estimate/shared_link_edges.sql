-- Where a link's speed times its time shows it to be clearly longer than its route, as when its line was cut short, the
-- route gets only its share of the time.
WITH shares AS (
    SELECT
        link_id,
        round(list_sum(list(time_share ORDER BY seq)), 9) AS on_map_share
    FROM conflated_link_edges
    GROUP BY link_id
),

routes AS (
    SELECT
        matches.link_id,
        matches.matched_length_m / link_lengths.implied_length_m AS length_share,
        link_lengths.implied_length_m - matches.matched_length_m AS missing_m,
        shares.on_map_share
    FROM conflated_link_matches AS matches
    INNER JOIN shares ON matches.link_id = shares.link_id
    INNER JOIN link_lengths ON matches.link_id = link_lengths.link_id
),

cut AS (
    SELECT
        link_id,
        length_share / on_map_share AS scale
    FROM routes
    WHERE
        length_share < 0.87 AND missing_m > 50
        -- If nearly every link seems cut, the speeds are in another unit and the times are right as they are.
        AND (SELECT count(feed.length_share) < 10 OR quantile_cont(feed.length_share, 0.9) >= 0.87 FROM routes AS feed)
)

SELECT
    link_edges.link_id,
    link_edges.seq,
    link_edges.edge_id,
    link_edges.from_fraction,
    link_edges.to_fraction,
    link_edges.time_share * coalesce(cut.scale, 1) AS time_share
FROM conflated_link_edges AS link_edges
LEFT JOIN cut ON link_edges.link_id = cut.link_id
ORDER BY link_edges.link_id, link_edges.seq;
