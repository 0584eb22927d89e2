-- Pairs of links of which the first lies mostly on the second's road, in the same direction.
SELECT
    one.link,
    other.link AS other_link
FROM timed_steps AS one
INNER JOIN timed_steps AS other ON one.edge_id = other.edge_id AND one.link != other.link
GROUP BY one.link, other.link
HAVING sum(one.time_share) > 0.5
ORDER BY one.link, other.link;
